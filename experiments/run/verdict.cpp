// From what the kernels of a verification counted to verdicts, words and JSON.
#include <algorithm>
#include <array>
#include <cmath>

#include <nlohmann/json.hpp>

#include <stmexp/experiments/files/text/numbers.hpp>
#include <stmexp/experiments/files/text/strings.hpp>
#include <stmexp/experiments/run/verification.hpp>

namespace stmexp {
namespace {

// Wide enough for interrupts and the odd prefetch, and far from a half and from two.
constexpr double kAboutZero = 0.1;
constexpr double kAroundOne = 0.3;

bool about_zero(double counted) {
  return std::abs(counted) <= kAboutZero;
}

bool about_one(double counted) {
  return std::abs(counted - 1) <= kAroundOne;
}

double to_thousandths(double counted) {
  return std::round(counted * 1000) / 1000;
}

}  // namespace

std::string_view name_of(CounterVerdict verdict) {
  constexpr std::array<std::string_view, 4> kNames = {"right", "limited", "unverified", "wrong"};
  return kNames[static_cast<std::size_t>(verdict)];
}

void judge(KernelReading& reading, bool known_to_be_blind) {
  if (!reading.counted) {
    reading.verdict = CounterVerdict::unverified;
  } else if (!reading.expected || (*reading.expected == 0 ? about_zero : about_one)(*reading.counted)) {
    reading.verdict = CounterVerdict::right;
  } else {
    const bool excused = known_to_be_blind && about_zero(*reading.counted);
    reading.verdict = excused ? CounterVerdict::limited : CounterVerdict::wrong;
  }
}

ColumnVerdict sum_up(const perf::CounterColumn& column, const std::vector<KernelResult>& kernels) {
  ColumnVerdict sum{column.name, column.event};
  bool counted_a_handover = false;
  for (const KernelResult& result : kernels) {
    const KernelReading& reading = result.readings.at(column.name);
    sum.verdict = std::max(sum.verdict, reading.verdict);
    if (!reading.counted) continue;
    const double counted = *reading.counted;
    const std::string what = result.kernel + (result.place.empty() ? "" : " " + result.place);
    const std::string rate = " (" + format_number(to_thousandths(counted)) + " for each)";
    if (about_zero(counted)) {
      (reading.expected == 1 ? sum.misses : sum.leaves_out).push_back(what);
    } else {
      sum.includes.push_back(about_one(counted) ? what : what + rate);
    }
    if (reading.verdict == CounterVerdict::wrong) {
      const char* fault = reading.expected == 0 ? "counts " : about_zero(counted) ? "misses " : "miscounts ";
      sum.faults.push_back(fault + (about_zero(counted) ? what : what + rate));
    }
    counted_a_handover = counted_a_handover || (reading.expected == 1 && about_one(counted));
  }
  if (!counted_a_handover) sum.verdict = std::max(sum.verdict, CounterVerdict::unverified);
  return sum;
}

CounterVerdict Verification::verdict() const {
  if (!warnings().empty()) return CounterVerdict::wrong;
  return columns.empty() ? CounterVerdict::unverified : columns.front().verdict;
}

std::vector<std::string> Verification::warnings() const {
  std::vector<std::string> messages;
  for (const ColumnVerdict& column : columns) {
    if (column.verdict != CounterVerdict::wrong) continue;
    messages.push_back(column.column + " gives wrong answers on kernels with known ones: it " +
                       join(column.faults, "; it ") + " (`stmexp counters --verify` gives the detail)");
  }
  return messages;
}

std::string Verification::json() const {
  using Json = nlohmann::ordered_json;
  const auto if_known = [](const std::optional<double>& value) {
    return value ? Json(to_thousandths(*value)) : Json();
  };
  Json json = {{"verdict", name_of(verdict())}, {"columns", Json::array()}, {"kernels", Json::array()}};
  for (const ColumnVerdict& column : columns) {
    json["columns"].push_back({{"name", column.column},
                               {"event", column.event},
                               {"verdict", name_of(column.verdict)},
                               {"includes", column.includes},
                               {"misses", column.misses},
                               {"leaves_out", column.leaves_out}});
  }
  for (const KernelResult& result : kernels) {
    Json kernel = {{"kernel", result.kernel}, {"place", result.place}, {"cpus", result.cpus}};
    for (const auto& [column, reading] : result.readings) {
      kernel[column] = {{"counted", if_known(reading.counted)},
                        {"expected", if_known(reading.expected)},
                        {"verdict", name_of(reading.verdict)}};
    }
    if (!result.failure.empty()) kernel["failure"] = result.failure;
    json["kernels"].push_back(std::move(kernel));
  }
  return json.dump(2, ' ', false, Json::error_handler_t::replace);
}

}  // namespace stmexp
