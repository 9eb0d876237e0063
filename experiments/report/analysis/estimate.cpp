#include <stmexp/experiments/report/analysis/estimate.hpp>

#include <algorithm>
#include <boost/math/distributions/students_t.hpp>
#include <cmath>

namespace stmexp::analysis {
namespace {

constexpr double kTail = 0.025;

/// The chance of exactly `heads` in `tosses` of a fair coin.
double coin_chance(std::size_t heads, std::size_t tosses) {
  const auto log_factorial = [](std::size_t n) { return std::lgamma(static_cast<double>(n) + 1); };
  return std::exp(log_factorial(tosses) - log_factorial(heads) - log_factorial(tosses - heads) -
                  static_cast<double>(tosses) * std::log(2.0));
}

double student_quantile(double freedom, double upper_tail) {
  using InDoubles = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
  return quantile(boost::math::students_t_distribution<double, InDoubles>(freedom), 1 - upper_tail);
}

/// In standard errors. It inverts the Bayes factor of the t-test, with a standard normal prior on the effect
/// size: a martingale under the true mean, which by Ville's inequality ever reaches 1 / risk with at most
/// that risk.
std::optional<double> any_time_quantile(double count, double risk) {
  const double share = std::pow(risk * risk / (count + 1), 1 / count);
  const double room = share * (count + 1) - 1;
  if (room <= 0) return std::nullopt;
  return std::sqrt((count - 1) * (count + 1) * (1 - share) / room);
}

struct LogMean {
  double mean = 0;
  double variance = 0;  ///< of the mean
  double freedom = 0;

  explicit LogMean(const std::vector<double>& values) : freedom(static_cast<double>(values.size()) - 1) {
    for (const double value : values) mean += std::log(value) / (freedom + 1);
    for (const double value : values)
      variance += std::pow(std::log(value) - mean, 2) / freedom / (freedom + 1);
  }
};

}  // namespace

Estimate estimate(std::vector<double> values) {
  const std::size_t count = values.size();
  if (count == 0) return {};
  std::sort(values.begin(), values.end());
  // Each value falls below the true median as a coin falls heads, so the interval that drops `dropped`
  // values at each end misses it on one side if at most that many do.
  std::size_t dropped = 0;
  double tail = coin_chance(0, count);
  while (tail + coin_chance(dropped + 1, count) <= kTail) tail += coin_chance(++dropped, count);
  return {(values[(count - 1) / 2] + values[count / 2]) / 2, values[dropped], values[count - 1 - dropped],
          1 - 2 * tail, count};
}

std::optional<Interval> ratio_interval(const std::vector<double>& before, const std::vector<double>& after) {
  for (const auto* side : {&before, &after}) {
    if (side->size() < 2 || *std::min_element(side->begin(), side->end()) <= 0) return std::nullopt;
  }
  const LogMean first(before);
  const LogMean second(after);
  const double variance = first.variance + second.variance;
  double margin = 0;
  if (variance > 0) {
    const double freedom = 1 / (std::pow(first.variance / variance, 2) / first.freedom +
                                std::pow(second.variance / variance, 2) / second.freedom);
    margin = student_quantile(freedom, kTail) * std::sqrt(variance);
  }
  const double difference = second.mean - first.mean;
  return Interval{std::exp(difference - margin), std::exp(difference + margin)};
}

std::optional<Interval> geometric_mean_interval(const std::vector<double>& values, double risk,
                                                Stopping stopping) {
  if (values.size() < 2 || *std::min_element(values.begin(), values.end()) <= 0) return std::nullopt;
  const LogMean logs(values);
  const std::optional<double> errors = stopping == Stopping::fixed
                                           ? student_quantile(logs.freedom, risk / 2)
                                           : any_time_quantile(logs.freedom + 1, risk);
  if (!errors) return std::nullopt;
  const double margin = *errors * std::sqrt(logs.variance);
  return Interval{std::exp(logs.mean - margin), std::exp(logs.mean + margin)};
}

}  // namespace stmexp::analysis
