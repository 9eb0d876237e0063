#include <gmock/gmock.h>

#include <cmath>
#include <deque>
#include <numeric>
#include <random>

#include <stmexp/experiments/report/analysis/rounds.hpp>

#include "first_wall.hpp"

namespace stmexp::testing {
namespace {

using analysis::Stopping;
using ::testing::HasSubstr;

/// A host whose speed wanders from run to run, with a trend, jitter and now and then a slow spell.
class DriftingHost {
 public:
  explicit DriftingHost(unsigned seed)
      : random_(seed), trend_(0.01 * (seed % 3)), jitter_(seed % 2 == 0 ? 0.01 : 0.08) {}

  /// One round of settings with these true speeds, in the order that a sweep would choose.
  std::vector<double> round(const std::vector<double>& speeds) {
    if (order_.empty()) {
      order_.resize(speeds.size());
      std::iota(order_.begin(), order_.end(), 0);
    }
    if (rounds_++ % 2 == 0) {
      std::shuffle(order_.begin(), order_.end(), random_);
    } else {
      std::reverse(order_.begin(), order_.end());
    }
    std::vector<double> measured(speeds.size());
    for (const std::size_t setting : order_) {
      level_ += trend_ + 0.03 * normal_(random_);
      measured[setting] =
          speeds[setting] * std::exp(level_ + jitter_ * normal_(random_)) * (random_() % 25 == 0 ? 0.6 : 1);
    }
    return measured;
  }

 private:
  std::mt19937 random_;
  std::normal_distribution<double> normal_;
  std::vector<std::size_t> order_;
  unsigned rounds_ = 0;
  double trend_;
  double jitter_;
  double level_ = 0;
};

/// Rows with just the cells that a ranking reads, since thousands of sweeps are simulated.
class SimulatedSweep {
 public:
  SimulatedSweep(unsigned seed, std::vector<double> speeds)
      : host_(seed), speeds_(std::move(speeds)), samples_(speeds_.size()) {}

  analysis::Ranking after(unsigned more_rounds, Stopping stopping) {
    static const auto columns =
        std::make_shared<const Columns>(std::vector<std::string>{"repetition", "throughput"});
    for (; more_rounds > 0; --more_rounds) {
      const std::vector<double> measured = host_.round(speeds_);
      for (std::size_t setting = 0; setting < measured.size(); ++setting) {
        std::vector<const Row*>& own = samples_[setting].rows;
        own.push_back(&rows_.emplace_back(
            columns, std::vector{std::to_string(own.size()), format_number(measured[setting])}));
      }
    }
    analysis::Series field;
    for (const analysis::Sample& sample : samples_) field.push_back(&sample);
    return rank_by_rounds(field, stopping);
  }

 private:
  DriftingHost host_;
  std::vector<double> speeds_;
  std::deque<Row> rows_;
  std::vector<analysis::Sample> samples_;
};

bool tells_any_apart(const analysis::Ranking& ranking) {
  return std::any_of(ranking.behind.begin(), ranking.behind.end(),
                     [](const auto& other) { return other.second.is_above_one(); });
}

TEST(Rounds, CallEqualSettingsDifferentAtMostOneTimeInTwenty) {
  constexpr unsigned kSweeps = 2000;
  for (const auto& [settings, rounds] : {std::pair(2U, 3U), {2U, 5U}, {2U, 20U}, {5U, 5U}}) {
    unsigned called = 0;
    for (unsigned seed = 0; seed < kSweeps; ++seed) {
      called +=
          tells_any_apart(SimulatedSweep(seed, std::vector(settings, 1.0)).after(rounds, Stopping::fixed))
              ? 1
              : 0;
    }
    RecordProperty(std::to_string(settings) + "x" + std::to_string(rounds), static_cast<int>(called));
    EXPECT_LE(called, kSweeps / 20) << settings << " settings, " << rounds << " rounds";
  }
}

TEST(Rounds, StayValidHoweverARunStops) {
  constexpr unsigned kSweeps = 400;
  // The worst rule there is: stop as soon as a difference shows.
  const auto ever_called = [](Stopping stopping) {
    unsigned called = 0;
    for (unsigned seed = 0; seed < kSweeps; ++seed) {
      SimulatedSweep sweep(seed, {1, 1});
      bool shown = false;
      for (unsigned round = 0; round < 30 && !shown; ++round)
        shown = tells_any_apart(sweep.after(1, stopping));
      called += shown ? 1 : 0;
    }
    return called;
  };
  const unsigned called = ever_called(Stopping::any_time);
  RecordProperty("any_time", static_cast<int>(called));
  EXPECT_LE(called, kSweeps / 20);
  EXPECT_GT(ever_called(Stopping::fixed), kSweeps / 20);
}

TEST(Rounds, FindARealDifferenceAndItsSize) {
  unsigned found = 0;
  unsigned covered = 0;
  for (unsigned seed = 0; seed < 200; ++seed) {
    const analysis::Ratio ratio =
        SimulatedSweep(seed, {1, 1.25}).after(40, Stopping::any_time).behind.at(0).second;
    found += ratio.is_above_one() ? 1 : 0;
    covered += ratio.interval->low < 1.25 && ratio.interval->high > 1.25 ? 1 : 0;
  }
  EXPECT_GE(found, 190U);
  EXPECT_GE(covered, 190U);
}

TEST(Rounds, CancelDriftThatMakesTheRangesOverlap) {
  Synthetic sweep;
  Cells other = on_hardware();
  other["clock"] = "none";
  sweep.point(2, {8, 10, 22, 9, 11}, {}, on_hardware());
  sweep.point(2, {16, 22, 44, 19.8, 22}, {}, other);
  const analysis::Analysis analysis(sweep.results);
  // The logarithms of 2, 2.2, 2, 2.2 and 2 deviate by 0.0522, and t(4) is 2.9985 at 98%.
  EXPECT_THAT(ratio_table(analysis.results(), analysis.samples()),
              HasSubstr(",clock none,5,2.07772,1.93725,2.22838,slower\r\n"));
}

TEST(Rounds, DecideNothingFromOneRoundOrNoCommits) {
  for (const std::vector<double>& slower : {std::vector{1.0}, std::vector{1.0, 0.0, 1.0}}) {
    Synthetic sweep;
    Cells other = on_hardware();
    other["clock"] = "none";
    sweep.point(2, slower, {}, on_hardware());
    sweep.point(2, {100, 101, 102}, {}, other);
    const analysis::Analysis analysis(sweep.results);
    EXPECT_THAT(ratio_table(analysis.results(), analysis.samples()), HasSubstr(",,,undecided\r\n"));
  }
}

}  // namespace
}  // namespace stmexp::testing
