#include <stmexp/experiments/cli/verify_counters.hpp>

#include <fmt/core.h>

#include <iostream>
#include <nlohmann/json.hpp>
#include <set>

#include <stmexp/experiments/cli/command.hpp>
#include <stmexp/experiments/files/text/strings.hpp>
#include <stmexp/experiments/files/text/table.hpp>
#include <stmexp/experiments/run/verification.hpp>

namespace stmexp {
namespace {

std::string reading_text(const KernelReading& reading) {
  if (!reading.counted) return "empty";
  std::string text = fmt::format("{:.2f}", *reading.counted);
  if (reading.expected) text += fmt::format(" (expected {})", *reading.expected);
  return text + (reading.verdict == CounterVerdict::wrong     ? " WRONG"
                 : reading.verdict == CounterVerdict::limited ? " known limit"
                                                              : "");
}

void print_kernels(const Verification& verification) {
  std::vector<std::string> header = {"kernel", "where", "CPUs"};
  for (const ColumnVerdict& column : verification.columns) header.push_back(column.column);
  TextTable table(header);
  std::set<std::string> failures;
  for (const KernelResult& result : verification.kernels) {
    std::vector<std::string> cells = {result.kernel, result.place, std::to_string(result.cpus.front())};
    if (result.cpus.size() > 1) cells.back() += " from " + std::to_string(result.cpus.back());
    for (const ColumnVerdict& column : verification.columns) {
      cells.push_back(reading_text(result.readings.at(column.column)));
    }
    table.add_row(std::move(cells));
    if (!result.failure.empty()) failures.insert(result.failure);
  }
  std::cout << "Counts for each line touched:\n\n" << table.text() << '\n';
  for (const std::string& failure : failures) std::cout << "Empty because: " << failure << "\n\n";
}

void print_column_verdict(const ColumnVerdict& column) {
  std::cout << column.column << " is " << name_of(column.verdict) << ". It sums " << column.event << '\n';
  for (const auto& [heading, items] : {std::pair{"includes", &column.includes},
                                       {"misses", &column.misses},
                                       {"leaves out", &column.leaves_out}}) {
    for (const std::string& item : *items) {
      std::cout << fmt::format("  {:<10}  {}\n", &item == &items->front() ? heading : "", item);
    }
  }
  if (column.verdict == CounterVerdict::unverified) {
    std::cout
        << "  No answer was wrong, but a kernel was not counted, or these CPUs offer no handover that it "
           "should see.\n";
  }
  std::cout << '\n';
}

}  // namespace

int print_verification(const perf::CounterPlan& counters, bool as_json) {
  const Interruption interruption;
  const Verification verification =
      verify_counters(counters, host_topology(), Thoroughness::full, interruption);
  if (interruption.requested()) return kExitInterrupted;
  if (as_json) {
    auto json = nlohmann::ordered_json::parse(verification.json());
    json["notes"] = counters.messages();
    std::cout << json.dump(2, ' ', false, nlohmann::json::error_handler_t::replace) << '\n';
  } else {
    if (!verification.columns.empty()) print_kernels(verification);
    for (const ColumnVerdict& column : verification.columns) print_column_verdict(column);
    for (const std::string& message : counters.messages()) std::cout << "note: " << message << '\n';
    std::cout << "Verdict: " << name_of(verification.verdict())
              << (verification.columns.empty() ? ", as no coherence column is counted here.\n" : ".\n");
    if (verification.verdict() == CounterVerdict::wrong) {
      std::cout
          << "Other events can be tried with `stmexp counters --verify 'coherence_misses=A + B'`, and then "
             "set under [counters].\n";
    }
  }
  return verification.verdict() <= CounterVerdict::limited ? kExitSuccess : kExitFailure;
}

}  // namespace stmexp
