// From what each worker saw in each window to the figures of one row.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include <stmexp/experiments/registry/point.hpp>
#include <stmexp/experiments/run/native/window.hpp>
#include <stmexp/perf/counter_plan.hpp>
#include <stmexp/perf/latency.hpp>

namespace stmexp::native {

/// What one worker did in one window.
struct Tally {
  Instant begin;
  Instant end;
  Statistics statistics;
  std::map<std::string, double> counters;
  std::map<std::string, std::string> lost;          ///< columns that could not be counted, and why
  std::map<std::string, std::string> part_of = {};  ///< by column, as perf::Counter::part_of
  std::optional<perf::LatencyHistogram> latencies = {};
};

/// The meters of one pass on one worker. One that fails costs its columns, never the run.
class PassMeters {
 public:
  PassMeters(const std::vector<perf::CounterBatch>& batches, Tally& tally);

  void start();
  void stop();

 private:
  template <class Action>
  void attempt(std::size_t batch, Action action);

  const std::vector<perf::CounterBatch>& batches_;
  Tally& tally_;
  std::vector<std::unique_ptr<perf::Meter>> meters_;
};

/// `tallies[pass][worker]`. See run_native for what becomes of later passes.
Measurement sum_tallies(const std::vector<std::vector<Tally>>& tallies);

}  // namespace stmexp::native
