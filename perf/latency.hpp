// `events = latency`: how long transactions take, from their first begin to their commit.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include <stmexp/perf/counter_source.hpp>

namespace stmexp::perf {

inline constexpr const char* kLatencyEvent = "latency";

/// Durations from a nanosecond to an hour, in bins one percent wide.
class LatencyHistogram {
 public:
  LatencyHistogram();

  void add(double seconds);
  /// For a transaction that had not committed when the window closed: it counts towards the longest alone.
  void add_unfinished(double seconds);
  LatencyHistogram& operator+=(const LatencyHistogram& other);

  /// `latency_p50`, `latency_p99` and `latency_max`, as far as there were transactions.
  [[nodiscard]] std::map<std::string, double> columns() const;

 private:
  [[nodiscard]] double quantile(double share) const;

  std::vector<std::uint64_t> counts_;
  std::uint64_t total_ = 0;
  double longest_ = 0;
};

/// It only claims the event, its columns and a window. Quantiles do not add up over workers, and no meter
/// sees single transactions, so the back ends do the timing.
std::shared_ptr<const CounterSource> make_latency_source();

}  // namespace stmexp::perf
