// Planning, merging and reporting 100,000 rows may take at most 15 times as long as 10,000.
// The rows are synthetic. Times are CPU seconds, gnuplot's included, and the best of three.
#include <sys/resource.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <sstream>

#include <stmexp/experiments/report/writer.hpp>
#include <stmexp/experiments/run/merge.hpp>
#include <stmexp/experiments/run/outcome.hpp>
#include <stmexp/experiments/run/provenance.hpp>

#include "experiments/files/text/text_support.hpp"
#include "experiments/run/small_catalog.hpp"

namespace {

using namespace stmexp;

constexpr unsigned kShards = 4;
constexpr double kLargestRatio = 15;

double cpu_seconds() {
  double seconds = 0;
  for (const auto who : {RUSAGE_SELF, RUSAGE_CHILDREN}) {
    rusage usage{};
    ::getrusage(who, &usage);
    for (const timeval& time : {usage.ru_utime, usage.ru_stime}) {
      seconds += static_cast<double>(time.tv_sec) + 1e-6 * static_cast<double>(time.tv_usec);
    }
  }
  return seconds;
}

template <class Action>
double best_time(Action action) {
  double best = 1e9;
  for (int attempt = 0; attempt < 3; ++attempt) {
    const double before = cpu_seconds();
    action();
    best = std::min(best, cpu_seconds() - before);
  }
  return best;
}

/// Curves of ten points, a row each.
Plan plan_of(const Catalog& catalog, unsigned rows) {
  const std::string text =
      "[sweep]\nmachine = opteron-48\nclock = global, none\nthreads = 1, 2, 6..48:6\n"
      "[bank]\naccounts = 1001.." +
      std::to_string(1000 + rows / 20);
  return {catalog.registry, make_experiment(catalog, "scaling.ini", parse_ini(text, "scaling.ini"))};
}

void write_shard(const Plan& plan, const Shard& shard, const std::filesystem::path& folder) {
  Results results = describe_sweep(plan, {});
  const auto columns = std::make_shared<const Columns>(results.columns);
  const auto hot_line_columns = std::make_shared<const Columns>(results.hot_line_columns());
  for (const Run& run : plan.runs(shard)) {
    const std::uint64_t threads = plan.threads(run.point);
    Measurement measurement;
    measurement.seconds = 1;
    measurement.statistics.commits = 100'000'000 * threads / (100 + threads * threads) + run.point;
    measurement.counters = {{"coherence_misses", 1e5 * static_cast<double>(threads)}, {"misses_clock", 1e5}};
    std::vector<std::string> cells = plan.cells(run.point);
    cells.emplace_back("1");
    std::vector<std::string> hot_line = cells;
    hot_line.insert(hot_line.end(), {"global clock", "clock", "100000", "0", "0.5"});
    results.hot_lines.emplace_back(hot_line_columns, hot_line);
    cells.resize(results.columns.size());
    for (const auto& [name, value] : Outcome::of(measurement).cells) cells[*columns->find(name)] = value;
    results.rows.emplace_back(columns, cells);
  }
  results.manifest.shard = shard;
  results.manifest.planned_rows = results.rows.size();
  write_results(results, folder);
}

std::array<double, 3> stage_times(const Catalog& catalog, unsigned rows) {
  const testing_text::Scratch scratch;
  const Plan plan = plan_of(catalog, rows);
  std::vector<std::filesystem::path> shards;
  for (unsigned index = 1; index <= kShards; ++index) {
    write_shard(plan, {index, kShards}, shards.emplace_back(scratch / std::to_string(index)));
  }
  std::ostringstream summary;
  const std::array times = {best_time([&] { static_cast<void>(plan_of(catalog, rows).runs()); }),
                            best_time([&] { write_results(merge_shards(shards).results, scratch / "all"); }),
                            best_time([&] { write_report(scratch / "all", summary); })};
  if (read_results(scratch / "all").rows.size() != rows) throw std::logic_error("rows were lost");
  return times;
}

}  // namespace

int main() {
  const Catalog catalog = testing_sweep::small_catalog();
  const auto small = stage_times(catalog, 10'000);
  const auto large = stage_times(catalog, 100'000);
  bool met = true;
  std::printf("stage    10,000 rows  100,000 rows  ratio\n");
  for (std::size_t stage = 0; stage < small.size(); ++stage) {
    const double ratio = large[stage] / small[stage];
    std::printf("%-7s %10.3f s %11.3f s %6.1f\n", std::array{"plan", "merge", "report"}[stage], small[stage],
                large[stage], ratio);
    met = met && ratio <= kLargestRatio;
  }
  return met ? 0 : 1;
}
