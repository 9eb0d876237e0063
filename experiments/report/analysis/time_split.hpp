// Where a commit's time goes, from the `seconds_` columns, which measured and modelled rows share.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

#include <stmexp/experiments/report/analysis/samples.hpp>

namespace stmexp::analysis {

/// The four roles, then spin-waits and back-off, then what no column holds.
inline constexpr std::array<std::string_view, 6> kTimeParts = {"clock", "metadata", "data",
                                                               "other", "waiting",  "private work"};

/// Seconds of one thread for each commit, its aborted attempts included.
struct TimeSplit {
  static constexpr std::size_t kClock = 0;
  static constexpr std::size_t kMetadata = 1;
  static constexpr std::size_t kWaiting = 4;
  static constexpr std::size_t kPrivateWork = 5;

  double total = 0;
  std::array<double, kTimeParts.size()> parts{};

  [[nodiscard]] TimeSplit beyond(const TimeSplit& base) const;
};

/// Nothing where the rows lack the columns or committed nothing.
std::optional<TimeSplit> time_split(const Sample& sample);

/// "a commit spends 8 ns on the clock at 1 thread and 60 ns at 2; it takes 90 ns longer at 2 threads, with
/// ...". The two may be the same point. Empty without the columns.
std::string time_clause(const Sample& base, const Sample& later);

}  // namespace stmexp::analysis
