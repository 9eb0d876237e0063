// What a few repetitions say, and how surely.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

namespace stmexp::analysis {

/// A point is noisy if its interval reaches further than this share of the median, on average of both sides.
inline constexpr double kNoisySpread = 0.05;

/// A median with a distribution-free confidence interval.
struct Estimate {
  double median = 0;
  double low = 0;
  double high = 0;
  /// At least 0.95 from six values on. Fewer cannot give that: their interval is their range.
  double confidence = 0;
  std::size_t count = 0;

  /// Half the interval's width, as a share of the median.
  [[nodiscard]] double spread() const {
    return high == low ? 0 : (high - low) / 2 / (median > 0 ? median : high);
  }
  [[nodiscard]] bool noisy() const { return spread() > kNoisySpread; }
};

/// All zero for no values.
Estimate estimate(std::vector<double> values);

struct Interval {
  double low = 0;
  double high = 0;
};

/// A 95% interval for how many times `after` is `before`: Welch's, on the logarithms. Nothing unless each
/// side has two values or more, all positive.
std::optional<Interval> ratio_interval(const std::vector<double>& before, const std::vector<double>& after);

/// Whether the number of values was fixed beforehand, or could depend on them.
enum class Stopping : unsigned char { fixed, any_time };

/// An interval for the geometric mean of independent values, which misses it with that `risk`. With
/// `any_time` the risk covers every number of values at once, so a run may stop whenever it likes. Nothing
/// if a value is not positive, or there are too few to bound it.
std::optional<Interval> geometric_mean_interval(const std::vector<double>& values, double risk,
                                                Stopping stopping);

}  // namespace stmexp::analysis
