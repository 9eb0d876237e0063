// What the coherence columns of this host really count, from kernels with known answers.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <stmexp/experiments/run/interruption.hpp>
#include <stmexp/perf/counter_plan.hpp>
#include <stmexp/topology/topology.hpp>

namespace stmexp {

/// From best to worst.
enum class CounterVerdict : std::uint8_t {
  right,
  limited,     ///< right, but blind within one L3, as its event is known to be
  unverified,  ///< nothing was wrong, but it was never seen to count a handover
  wrong,
};

std::string_view name_of(CounterVerdict verdict);

struct KernelReading {
  std::optional<double> counted;   ///< for each line touched; nothing if the column stayed empty
  std::optional<double> expected;  ///< 0 or 1; nothing where either answer is defensible
  CounterVerdict verdict = CounterVerdict::right;
};

struct KernelResult {
  std::string kernel;  ///< "handovers by load"
  std::string place;   ///< "within an L3"; empty for a kernel of one thread
  std::vector<unsigned> cpus;
  std::map<std::string, KernelReading> readings = {};  ///< by column
  std::string failure = {};                            ///< why a column stayed empty
};

struct ColumnVerdict {
  std::string column;
  std::string event;
  CounterVerdict verdict = CounterVerdict::right;
  std::vector<std::string> includes = {};
  std::vector<std::string> misses = {};      ///< what it should count and does not
  std::vector<std::string> leaves_out = {};  ///< the rest of what it does not count
  std::vector<std::string> faults = {};      ///< each wrong answer, as a clause
};

struct Verification {
  std::vector<KernelResult> kernels;
  std::vector<ColumnVerdict> columns;  ///< none if neither column is measured

  /// Wrong if any column is; otherwise that of the first.
  [[nodiscard]] CounterVerdict verdict() const;
  /// One for each wrong column.
  [[nodiscard]] std::vector<std::string> warnings() const;
  [[nodiscard]] std::string json() const;
};

/// `brief` keeps to the largest kind of core, the nearest and farthest distance, and kernels with an answer.
enum class Thoroughness : std::uint8_t { brief, full };

/// Runs each kernel in a worker, as a sweep runs a point. The process must have only one thread. If it is
/// interrupted, the result has no columns.
Verification verify_counters(const perf::CounterPlan& counters, const Topology& topology,
                             Thoroughness thoroughness, const Interruption& interruption);

/// Fills in the verdict of a reading from its figures.
void judge(KernelReading& reading, bool known_to_be_blind);
/// Puts a column's readings into words.
ColumnVerdict sum_up(const perf::CounterColumn& column, const std::vector<KernelResult>& kernels);

}  // namespace stmexp
