// Settings compared by their ratios within a round: the repetitions with one number, which ran interleaved
// and so met the same drift.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include <stmexp/experiments/report/analysis/samples.hpp>

namespace stmexp::analysis {

/// Of any false difference in a ranking. It is reported as 95%; the rest is a margin for noise that is not
/// normal.
inline constexpr double kRankingRisk = 0.04;

/// How many times the throughput of one point that of another is.
struct Ratio {
  std::size_t rounds = 0;       ///< in which both succeeded
  std::optional<double> value;  ///< the geometric mean; nothing if either once committed nothing
  std::optional<Interval> interval;

  [[nodiscard]] bool is_above_one() const { return interval && interval->low > 1; }
  /// How far the interval reaches to each side, as a share; infinite without one.
  [[nodiscard]] double reach() const;
};

struct Ranking {
  const Sample* leader = nullptr;
  /// The others, fastest first, each with the leader's ratio to it. The intervals hold together, and allow
  /// for the leader having been picked after the fact.
  std::vector<std::pair<const Sample*, Ratio>> behind;
};

/// Of a field that is not empty.
Ranking rank_by_rounds(Series field, Stopping stopping);

/// `any_time` for a sweep with `repetitions = auto`.
Stopping stopping_of(const Manifest& manifest);

/// One for each measured machine, workload with its parameters, and thread count.
std::vector<Ranking> rankings(const Results& results, const std::vector<Sample>& samples);

/// The reach of the widest interval of those rankings or, where a point has no rival, of its own throughput.
/// Points that once committed nothing are left out, since no number of rounds would help.
double widest_reach(const Results& results, const std::vector<Sample>& samples);

/// The text of ratios.csv.
std::string ratio_table(const Results& results, const std::vector<Sample>& samples);

}  // namespace stmexp::analysis
