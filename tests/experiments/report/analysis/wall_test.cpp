#include <gmock/gmock.h>

#include <cmath>
#include <random>

#include <stmexp/experiments/report/analysis/comparison.hpp>

#include "first_wall.hpp"

namespace stmexp::testing {
namespace {

using analysis::Analysis;
using analysis::Change;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsSupersetOf;
using ::testing::Pair;

TEST(Wall, IsRecoveredFromCurvesWithAKnownOne) {
  for (const double knee : {1, 2, 6, 12, 24, 36}) {
    EXPECT_EQ(wall_of([&](double n) { return std::min(n, knee); })["wall_threads"], format_number(knee));
    EXPECT_EQ(wall_of([&](double n) { return n <= knee ? n : knee * knee / n; })["wall_threads"],
              format_number(knee));
  }
  EXPECT_EQ(wall_of([](double n) { return n < 48 ? n : 5; })["wall_threads"], "42");
  EXPECT_THAT(
      wall_of([](double n) {
        return analysis::UslFit{1e6, 0, 1.0 / 576}.at(n);
      }),
      IsSupersetOf({Pair("peak_threads", "24"), Pair("usl_peak_threads", "24"), Pair("wall_threads", "18")}));
}

TEST(Wall, IsEmptyWhereTheCurveStillScales) {
  const std::function<double(double)> curves[] = {linear, [](double n) { return std::sqrt(n); },
                                                  [](double n) { return n == 1 ? 10 : n; }};
  for (const auto& curve : curves) {
    EXPECT_THAT(wall_of(curve, misses(1, 0, 0)),
                IsSupersetOf({Pair("wall_threads", ""), Pair("cause", ""), Pair("verdict", "scales")}));
  }
  const auto saw = [](double n) { return static_cast<int>(n) % 12 == 6 ? n + 12 : n; };
  EXPECT_EQ(wall_of(saw)["verdict"], "scales");
  Synthetic dense;
  for (int threads = 1; threads <= 200; ++threads) dense.point(threads, {linear(threads)});
  EXPECT_EQ(first_wall(dense)["verdict"], "scales");
}

TEST(Wall, StandsWhileARecoveryStaysBelowThePeak) {
  Cells wall = wall_of([](double n) { return n == 1 ? 100 : n; });
  EXPECT_EQ(wall["wall_threads"], "1");
  EXPECT_THAT(wall["finding"], HasSubstr("climbed back only to 48.0 at 48"));
}

TEST(Wall, IsRecoveredThroughNoise) {
  for (unsigned seed = 0; seed < 30; ++seed) {
    std::mt19937 random(seed);
    std::uniform_real_distribution<double> noise(0.975, 1.025);
    Synthetic sweep;
    for (const double threads : {1, 2, 4, 8, 12, 16, 24, 32, 48}) {
      std::vector<double> repetitions(5);
      for (double& value : repetitions) value = flat_from_12(threads) * noise(random);
      sweep.point(threads, repetitions, {}, on_hardware());
    }
    EXPECT_EQ(first_wall(sweep)["wall_threads"], "12") << seed;
  }
}

TEST(Wall, IsNotClaimedFromTooFewOrTooNoisyPoints) {
  Synthetic sweep;
  sweep.point(1, {10, 10, 10});
  sweep.point(2, {8, 12, 20});
  EXPECT_THAT(first_wall(sweep), IsSupersetOf({Pair("verdict", "too few points"), Pair("wall_threads", ""),
                                               Pair("usl_sigma", "")}));
  sweep.point(4, {9, 12, 30});
  EXPECT_THAT(first_wall(sweep), IsSupersetOf({Pair("verdict", "too noisy"), Pair("wall_threads", ""),
                                               Pair("cause", ""), Pair("noisy_points", "2")}));
}

TEST(Wall, LeavesOutFailedRowsAndNeverPoolsMachines) {
  Synthetic sweep;
  sweep.curve(flat_from_12);
  sweep.point(64, {1e12}, {}, {{"status", "invariant"}});
  sweep.curve(linear, {}, {{"machine", "other"}});
  sweep.curve(linear, {}, {{"machine", "other"}, {"source", "measured"}});
  EXPECT_EQ(Analysis(sweep.results).curves().size(), 3U);
  EXPECT_THAT(first_wall(sweep),
              IsSupersetOf({Pair("peak_throughput", "120000000"), Pair("failed_rows", "1")}));
}

TEST(Cause, FollowsTheRowsWhateverTheClockIsCalled) {
  for (const char* clock : {"global", "none"}) {
    const auto cause = [&](const Rates& rates) {
      return wall_of(flat_from_12, rates, {{"clock", clock}})["cause"];
    };
    EXPECT_EQ(cause(misses(2, 0.4, 0.1)), "clock");
    EXPECT_EQ(cause(with(misses(2, 0.4, 0.1), {{"aborts", 3}})), "clock");
    EXPECT_EQ(cause(with(misses(1.5, 1.2, 1.2), {{"aborts", 3}})), "data conflicts");
    EXPECT_EQ(cause(misses(0.2, 3, 0.1)), "metadata");
    EXPECT_EQ(cause(misses(0, 0.2, 2)), "data conflicts");
    EXPECT_EQ(cause(with(misses(0, 3, 0.1), {{"aborts", 2}})), "data conflicts");
    EXPECT_EQ(cause(with(misses(0, 0.5, 0), {{"validated_reads", 120}})), "revalidation");
    EXPECT_EQ(cause(misses(0.01, 0.01, 0)), "unknown");
  }
}

TEST(Cause, WeighsWaitingAboveTheNumberOfMisses) {
  Synthetic sweep;
  sweep.curve([](double) { return 3e6; }, misses(1, 2, 0));
  EXPECT_EQ(first_wall(sweep)["cause"], "metadata");
  sweep.hot_line({{"role", "clock"}, {"coherence_misses", "3000000"}, {"waiting_seconds", "43.2"}});
  EXPECT_EQ(first_wall(sweep)["cause"], "clock");
  EXPECT_THAT(first_wall(sweep)["finding"], HasSubstr("90% of their time"));
}

TEST(Cause, IsNotClaimedWithoutCounters) {
  Cells wall = wall_of(flat_from_12, {{"aborts", 3}}, on_hardware());
  EXPECT_THAT(wall, IsSupersetOf({Pair("cause", "unknown"), Pair("coherence_misses_per_commit", "")}));
  EXPECT_THAT(wall["finding"], HasSubstr("no coherence counters"));
}

TEST(Cause, OnHardwareNeedsARunWithAnotherClock) {
  Synthetic sweep;
  sweep.curve(flat_from_12, {{"coherence_misses", 2}}, on_hardware());
  EXPECT_EQ(first_wall(sweep)["cause"], "unknown");
  Cells rival = on_hardware();
  rival["clock"] = "zoned";
  sweep.curve(linear, {{"coherence_misses", 0.4}}, rival);
  EXPECT_EQ(first_wall(sweep)["cause"], "clock");
}

TEST(Cause, IsTheMachineWhenThreadsRunOutOfCores) {
  Synthetic sweep;
  sweep.machine("big", "modelled", 2, 6);
  sweep.curve(flat_from_12, misses(1, 0, 0));
  EXPECT_THAT(first_wall(sweep), IsSupersetOf({Pair("cause", "cores"), Pair("usl_sigma", "0")}));

  Synthetic slow;
  slow.machine("big", "modelled", 2, 6);
  slow.curve([](double n) { return std::sqrt(flat_from_12(n)); }, misses(1, 0, 0));
  EXPECT_THAT(first_wall(slow), IsSupersetOf({Pair("wall_threads", "12"), Pair("cause", "clock")}));
}

TEST(Warnings, TellOfWhatSpoiltMeasuredPoints) {
  const auto warnings = [](const std::vector<double>& repetitions, const char* cpu, const char* switches) {
    Synthetic sweep;
    Cells cells = on_hardware();
    cells.insert({{"cpu_seconds", cpu}, {"involuntary_switches", switches}});
    sweep.point(2, repetitions, {}, cells);
    return Analysis(sweep.results).warnings();
  };
  EXPECT_THAT(warnings({100, 101}, "1.99", "12"), ElementsAre());
  EXPECT_THAT(warnings({100, 150}, "1.99", "12"), ElementsAre(HasSubstr("noisy")));
  EXPECT_THAT(warnings({100}, "1.99", "12"), ElementsAre(HasSubstr("one repetition")));
  EXPECT_THAT(warnings({100, 101}, "1.1", "400"),
              ElementsAre(HasSubstr("other load"), HasSubstr("involuntary context switches")));
}

TEST(Comparison, TellsChangesFromNoise) {
  Synthetic first;
  Synthetic second;
  for (const double threads : {1, 2, 3, 4, 5}) first.point(threads, {98, 100, 102}, {}, on_hardware());
  second.point(1, {196, 200, 204}, {}, on_hardware());
  second.point(2, {97, 101, 103}, {}, on_hardware());
  second.point(3, {79, 80, 81}, {}, on_hardware());
  second.point(4, {300}, {}, on_hardware());
  const Analysis before(first.results);
  const Analysis after(second.results);
  const analysis::Comparison comparison = compare(before, after);
  std::vector<Change> changes;
  changes.reserve(comparison.pairs.size());
  for (const analysis::PointPair& pair : comparison.pairs) changes.push_back(pair.change);
  EXPECT_THAT(changes, ElementsAre(Change::faster, Change::noise, Change::slower, Change::undecided));
  EXPECT_EQ(comparison.pairs[0].ratio, 2);
  // t(4) = 2.776, and each side's logarithms deviate by 0.02.
  EXPECT_NEAR(comparison.pairs[0].interval->high, 2 * std::exp(2.776 * 0.02 * std::sqrt(2.0 / 3)), 1e-3);
  EXPECT_EQ(comparison.only_before, 1U);
}

TEST(Comparison, PairsRunsThatDifferInOneSetting) {
  Synthetic first;
  Synthetic second;
  first.curve(flat_from_12);
  second.curve(linear, {}, {{"clock", "none"}});
  const Analysis before(first.results);
  const Analysis after(second.results);
  const analysis::Comparison comparison = compare(before, after);
  EXPECT_THAT(comparison.contrasted, ElementsAre("clock"));
  EXPECT_EQ(comparison.pairs.front().change, Change::same);
  EXPECT_EQ(comparison.pairs.back().ratio, 4);
}

}  // namespace
}  // namespace stmexp::testing
