#pragma once

#include <memory>
#include <string>
#include <vector>

#include <stmexp/perf/counter_registry.hpp>

namespace stmexp::perf {

/// A result column and what stands behind it, as the manifest records it.
struct CounterColumn {
  std::string name;
  std::string source;
  std::string event;  ///< several are joined by " + "
  Origin origin = Origin::measured;
  std::string note;  ///< as Counter::note
  bool blind_within_l3 = false;
};

/// The counters of one source that are open together.
struct CounterBatch {
  std::shared_ptr<const CounterSource> source;
  std::vector<Counter> counters;
};

/// What the native runs of a sweep count. Made once, and still valid in a forked child.
class CounterPlan {
 public:
  /// Counts nothing.
  CounterPlan() = default;
  /// Tries the events out on this machine. Throws std::invalid_argument for one that no source knows.
  CounterPlan(const CounterRegistry& registry, const std::vector<std::string>& events);

  /// Absent ones too.
  [[nodiscard]] const std::vector<CounterColumn>& columns() const { return columns_; }
  /// A run takes its warm-up and this many windows; at least 1.
  [[nodiscard]] unsigned passes() const { return static_cast<unsigned>(passes_.size()); }
  [[nodiscard]] const std::vector<CounterBatch>& batches(unsigned pass) const { return passes_.at(pass); }
  /// What to tell the user before the sweep: one message for each reason why columns stay empty or hold
  /// a proxy.
  [[nodiscard]] std::vector<std::string> messages() const;

 private:
  void add(const std::shared_ptr<const CounterSource>& source, const std::vector<Counter>& counters,
           std::vector<CounterBatch>& perturbing);

  std::vector<CounterColumn> columns_;
  std::vector<std::vector<CounterBatch>> passes_{1};
};

}  // namespace stmexp::perf
