#include <gtest/gtest.h>

#include <cmath>
#include <numeric>
#include <random>

#include <stmexp/experiments/report/analysis/estimate.hpp>
#include <stmexp/experiments/report/analysis/usl.hpp>
#include <stmexp/experiments/report/analysis/wording.hpp>

namespace stmexp::analysis {
namespace {

TEST(Estimate, MatchesTheSignTestTable) {
  const Estimate five = estimate({5, 1, 4, 2, 3});
  EXPECT_EQ(std::tuple(five.median, five.low, five.high), std::tuple(3, 1, 5));
  EXPECT_NEAR(five.confidence, 30.0 / 32, 1e-12);

  std::vector<double> values(20);
  std::iota(values.begin(), values.end(), 1);
  const Estimate twenty = estimate(values);
  EXPECT_EQ(std::tuple(twenty.median, twenty.low, twenty.high), std::tuple(10.5, 6, 15));
  EXPECT_NEAR(twenty.confidence, 0.9586, 1e-4);
  EXPECT_NEAR(estimate({7}).confidence, 0, 1e-12);
}

TEST(Estimate, FlagsNoise) {
  EXPECT_FALSE(estimate({98, 100, 103}).noisy());
  EXPECT_TRUE(estimate({80, 100, 103}).noisy());
  EXPECT_FALSE(estimate({0, 0}).noisy());
}

TEST(RatioInterval, CoversTheTrueRatioNineteenTimesInTwenty) {
  std::mt19937 random(1);
  std::lognormal_distribution<double> narrow(0, 0.03);
  std::lognormal_distribution<double> wide(std::log(1.5), 0.06);
  int covered = 0;
  for (int trial = 0; trial < 2000; ++trial) {
    std::vector<double> before(5);
    std::vector<double> after(7);
    for (double& value : before) value = narrow(random);
    for (double& value : after) value = wide(random);
    const Interval interval = *ratio_interval(before, after);
    covered += interval.low <= 1.5 && 1.5 <= interval.high ? 1 : 0;
  }
  EXPECT_NEAR(covered, 1900, 35);
  EXPECT_FALSE(ratio_interval({1}, {1, 2}));
  EXPECT_FALSE(ratio_interval({0, 1}, {1, 2}));
}

std::vector<ScalingPoint> points_of(const UslFit& law) {
  std::vector<ScalingPoint> points;
  for (double threads : {1, 2, 4, 8, 16, 32, 64, 128, 256, 1024})
    points.push_back({threads, law.at(threads)});
  return points;
}

TEST(Usl, RecoversItsParameters) {
  for (const UslFit& law :
       {UslFit{2e7, 0.03, 0.0004}, UslFit{5, 0.2, 0}, UslFit{1e9, 0, 0.01}, UslFit{1e6, 4, 0.1}}) {
    const UslFit fit = *fit_usl(points_of(law));
    EXPECT_NEAR(fit.lambda / law.lambda, 1, 1e-6);
    EXPECT_NEAR(fit.sigma, law.sigma, 1e-6);
    EXPECT_NEAR(fit.kappa, law.kappa, 1e-8);
    EXPECT_NEAR(fit.r_squared, 1, 1e-9);
  }
  EXPECT_EQ(fit_usl(points_of({1e7, 0, 0}))->peak_threads(), std::nullopt);
}

TEST(Usl, FindsThePeakThroughNoise) {
  std::vector<ScalingPoint> points = points_of({2e7, 0.04, 0.0006});  // sqrt(0.96 / 0.0006) = 40
  for (std::size_t index = 0; index < points.size(); ++index)
    points[index].throughput *= index % 2 ? 1.03 : 0.97;
  const UslFit fit = *fit_usl(points);
  EXPECT_NEAR(*fit.peak_threads(), 40, 2);
  EXPECT_NEAR(fit.error, 0.03, 0.005);
  EXPECT_TRUE(fit.good());
}

TEST(Usl, OwnsUpToWhatItCannotDescribe) {
  EXPECT_FALSE(fit_usl({{1, 1}, {2, 2}, {3, 3}, {4, 0}}));
  const UslFit faster_than_linear = *fit_usl({{1, 1}, {2, 4}, {4, 16}, {8, 64}});
  EXPECT_EQ(faster_than_linear.sigma, 0);
  EXPECT_FALSE(faster_than_linear.good());
}

TEST(Wording, KeepsThreeDigits) {
  EXPECT_EQ(with_prefix(2'816'000), "2.82 M");
  EXPECT_EQ(with_prefix(999'900), "1.00 M");
  EXPECT_EQ(rounded(0.03124), "0.0312");
  EXPECT_EQ(rounded(0.00002), "2.0e-05");
  EXPECT_EQ(percent(0.031), "3.1%");
}

}  // namespace
}  // namespace stmexp::analysis
