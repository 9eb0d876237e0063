#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <iostream>
#include <map>

#include <stmexp/experiments/cli/commands.hpp>
#include <stmexp/experiments/files/text/input_error.hpp>
#include <stmexp/experiments/files/text/strings.hpp>
#include <stmexp/experiments/report/analysis/comparison.hpp>
#include <stmexp/experiments/report/analysis/wording.hpp>
#include <stmexp/experiments/report/terminal.hpp>

namespace stmexp {
namespace report {
namespace {

using analysis::Change;
using analysis::PointPair;
using Pairs = std::vector<const PointPair*>;

std::string ratio_text(double ratio) {
  return ratio >= 0.1 && ratio < 10 ? fmt::format("{:.3f}", ratio) : analysis::rounded(ratio);
}

std::string machine_text(const Row& row) {
  return printable(fmt::format("{} ({})", row.text("machine"), row.text("source")));
}

Table pairs_table(const Pairs& pairs, const std::vector<std::string>& matched) {
  std::vector<std::string> columns;
  for (const std::string& column : matched) {
    std::string_view first;
    const auto differs = [&](const PointPair* pair) {
      const std::string_view value = pair->before->row().text(column);
      if (first.empty()) first = value;
      return !value.empty() && value != first;
    };
    if (column == "threads" || std::any_of(pairs.begin(), pairs.end(), differs)) columns.push_back(column);
  }
  Table table{columns, {}, columns.size()};
  table.header.insert(table.header.end(), {"A commits/s", "B commits/s", "B/A", "95% interval", "B is"});
  for (const PointPair* pair : pairs) {
    std::vector<std::string> cells = pair->before->row().cells(columns);
    for (std::string& cell : cells) cell = printable(cell);
    cells.insert(
        cells.end(),
        {analysis::with_prefix(pair->before->throughput.median),
         analysis::with_prefix(pair->after->throughput.median), pair->ratio ? ratio_text(*pair->ratio) : "-",
         pair->interval ? ratio_text(pair->interval->low) + " to " + ratio_text(pair->interval->high) : "-",
         pair->change == Change::noise ? "within noise" : std::string(name_of(pair->change))});
    table.rows.push_back(std::move(cells));
  }
  return table;
}

std::string pairs_summary(const Pairs& pairs) {
  std::map<Change, std::size_t> changes;
  double log_sum = 0;
  std::size_t ratios = 0;
  std::size_t intervals = 0;
  for (const PointPair* pair : pairs) {
    ++changes[pair->change];
    intervals += pair->interval ? 1 : 0;
    if (pair->ratio > 0) {
      log_sum += std::log(*pair->ratio);
      ++ratios;
    }
  }
  std::vector<std::string> parts;
  parts.reserve(changes.size());
  for (const auto& [change, count] : changes) {
    parts.push_back(fmt::format("{} {}", count, change == Change::noise ? "within noise" : name_of(change)));
  }
  std::string text = "  " + counted(pairs.size(), "point") + ": " + join(parts) + ".";
  if (ratios > 0)
    text += " Geometric mean of B/A: " + ratio_text(std::exp(log_sum / static_cast<double>(ratios))) + ".";
  if (intervals > 0)
    text += "\n  One point in 20 differs by chance, and an interval cannot see drift between the runs.";
  if (changes.contains(Change::undecided)) {
    text +=
        "\n  Undecided: telling a difference from noise takes two repetitions on each side, with commits.";
  } else if (intervals < pairs.size() && !(changes.size() == 1 && changes.contains(Change::same))) {
    text += "\n  A modelled ratio is exact for its seed; another seed would move it a little.";
  }
  return text + '\n';
}

/// What else may explain a difference.
void warn_of_differences(const analysis::Analysis& before, const analysis::Analysis& after) {
  const Manifest& first = before.results().manifest;
  const Manifest& second = after.results().manifest;
  for (const MachineRecord& machine : first.machines) {
    const MachineRecord* other = second.find_machine(machine.name);
    if (other == nullptr || other->identity == machine.identity) continue;
    std::cerr << "warning: " << in_quotes(machine.name) << " is not the same machine in the two runs\n";
  }
  for (const auto& [name, run] : {std::pair("A", &before), std::pair("B", &after)}) {
    for (const std::string& warning : run->warnings())
      std::cerr << "warning: in " << name << ", " << warning << '\n';
    if (run->failed_rows().empty()) continue;
    std::cerr << "warning: " << name << " has " << counted(run->failed_rows().size(), "failed row") << '\n';
  }
}

std::string run_text(const char* name, const std::string& folder, const analysis::Analysis& run,
                     const Row& example, const std::vector<std::string>& contrasted) {
  const Manifest& manifest = run.results().manifest;
  std::vector<std::string> facts = {folder};
  for (const std::string& column : contrasted) {
    if (!example.text(column).empty()) facts.push_back(fmt::format("{} {}", column, example.text(column)));
  }
  if (!manifest.build.commit.empty()) facts.push_back("commit " + manifest.build.commit.substr(0, 12));
  return fmt::format("{}: {}\n", name, printable(join(facts)));
}

int compare_folders(const CommandArguments& arguments) {
  const std::string first = arguments.value("a").value_or("");
  const std::string second = arguments.value("b").value_or("");
  const analysis::Analysis before(read_results(first));
  const analysis::Analysis after(read_results(second));
  const analysis::Comparison comparison = analysis::compare(before, after);
  if (comparison.pairs.empty()) {
    throw InputError(in_quotes(first) + " and " + in_quotes(second) + " have no successful point in common");
  }
  warn_of_differences(before, after);
  const PointPair& example = comparison.pairs.front();
  std::cout << run_text("A", first, before, example.before->row(), comparison.contrasted)
            << run_text("B", second, after, example.after->row(), comparison.contrasted);

  // No mean is taken across machines or sources.
  std::map<std::string, Pairs> by_machine;
  for (const PointPair& pair : comparison.pairs) {
    const std::string from = machine_text(pair.before->row());
    const std::string to = machine_text(pair.after->row());
    by_machine[from == to ? from : fmt::format("A on {}, B on {}", from, to)].push_back(&pair);
  }
  for (const auto& [machine, pairs] : by_machine) {
    std::cout << '\n'
              << machine << '\n'
              << table_as_text(pairs_table(pairs, comparison.matched), "  ") << pairs_summary(pairs);
  }
  if (comparison.only_before + comparison.only_after > 0) {
    std::cout << fmt::format("\nWithout a partner: {} of A and {} of B.\n",
                             counted(comparison.only_before, "point"), comparison.only_after);
  }
  return kExitSuccess;
}

}  // namespace
}  // namespace report

Command compare_command() {
  return {"compare",
          "Set two runs side by side, and say which differences are noise",
          {{"a", "DIR", "The result folder of the baseline", true},
           {"b", "DIR", "The result folder to hold against it", true}},
          report::compare_folders};
}

}  // namespace stmexp
