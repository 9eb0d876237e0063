#include <gmock/gmock.h>

#include <cmath>
#include <numeric>
#include <set>

#include <stmexp/experiments/workloads/bank.hpp>
#include <stmexp/experiments/workloads/hashset.hpp>
#include <stmexp/experiments/workloads/list.hpp>
#include <stmexp/experiments/workloads/rbtree.hpp>
#include <stmexp/experiments/workloads/skiplist.hpp>
#include <stmexp/experiments/workloads/tick.hpp>
#include <stmexp/experiments/workloads/ycsb.hpp>
#include <stmexp/protocols/permi.hpp>
#include <stmexp/protocols/sequential.hpp>
#include <stmexp/protocols/sser.hpp>

#include "support/bench.hpp"

namespace stmexp::test {

/// Loses `Lost` writes in a row, once.
template <unsigned Lost>
struct Forgetful {
  template <class M>
  class Protocol : public Sequential<M> {
   public:
    using Sequential<M>::Sequential;
    void write(PlainCell& cell, Word value) {
      if (writes_++ - 100 >= Lost) Sequential<M>::write(cell, value);
    }

   private:
    unsigned writes_ = 0;
  };
};

namespace {

using NativeSser = Sser<NativeMemory>;

template <class T>
class EverySet : public ::testing::Test {};
using Sets = ::testing::Types<ListSet<NativeSser>, RedBlackSet<NativeSser>, ChainedSet<NativeSser>,
                              SkipSet<NativeSser>>;
TYPED_TEST_SUITE(EverySet, Sets, );

TYPED_TEST(EverySet, AgreesWithStdSetAndStaysWellFormed) {
  Bench<Sser> bench(1);
  TypeParam set(bench.setup, 64);
  std::set<Key> model;
  Random random(7);
  for (int step = 0; step < 6000; ++step) {
    const Key key = random.below(step < 3000 ? 200 : 12);
    const auto operation = random.below(3);
    const bool result = atomically(bench[0], Hint::none, [&](auto& tx) {
      return operation == 0   ? set.insert(tx, key)
             : operation == 1 ? set.remove(tx, key)
                              : set.contains(tx, key);
    });
    ASSERT_EQ(result, operation == 0   ? model.insert(key).second
                      : operation == 1 ? model.erase(key) == 1
                                       : model.contains(key));
    KeyTally tally;
    ASSERT_STREQ(set.audit(tally), nullptr);
    ASSERT_EQ(tally.count, model.size());
  }
  set.release({});
}

/// Runs `steps` transactions on each of the bench's descriptors, and returns the verdict.
template <template <class> class W, class B>
std::optional<std::string> verdict_after(B& bench, int steps, bool releases = true) {
  using Workload = W<typename B::P>;
  bench.setup.parameters.add_defaults(Workload::info().parameters);
  Workload workload(bench.setup);
  std::vector<typename Workload::Worker> workers;
  for (unsigned thread = 0; thread < bench.setup.threads(); ++thread)
    workers.push_back(workload.join(bench[thread]));
  on_threads(bench.setup.threads(), [&](unsigned thread) {
    Random random(3, thread);
    for (int step = 0; step < steps; ++step) workload.step(bench[thread], workers[thread], random);
    bench[thread].reclaimer.leave();
  });
  auto verdict = workload.verify(workers);
  if constexpr (requires { workload.release({}); }) {
    if (releases) workload.release({});
  }
  return verdict;
}

TEST(Invariants, TheBankNoticesALostWriteAndAWhollyLostTransfer) {
  Bench<Forgetful<0>::Protocol> sound(1);
  EXPECT_EQ(verdict_after<Bank>(sound, 500), std::nullopt);
  Bench<Forgetful<1>::Protocol> half(1);
  EXPECT_THAT(verdict_after<Bank>(half, 500), ::testing::Optional(::testing::HasSubstr("total is off")));
  Bench<Forgetful<2>::Protocol> whole(1);
  EXPECT_THAT(verdict_after<Bank>(whole, 500), ::testing::Optional(::testing::HasSubstr("do not match")));
}

TEST(Invariants, YcsbNoticesALostWrite) {
  Bench<Forgetful<0>::Protocol> sound(1, {{"ycsb.records", "50"}});
  EXPECT_EQ(verdict_after<Ycsb>(sound, 500), std::nullopt);
  Bench<Forgetful<1>::Protocol> lossy(1, {{"ycsb.records", "50"}});
  EXPECT_THAT(verdict_after<Ycsb>(lossy, 500), ::testing::Optional(::testing::HasSubstr("do not match")));
}

/// Hands out its 100th tick twice, and ends the run after 200.
template <class M>
struct StutteringClock : GlobalClock<M> {
  using GlobalClock<M>::GlobalClock;
  Time tick(ClockCaller<M>& caller, Time floor) {
    const Time time = GlobalClock<M>::tick(caller, floor);
    stop = time == 200;
    return time == 101 ? 100 : time;
  }

  static inline std::atomic<bool> stop = false;
};

TEST(Invariants, TickCountsEachTickAsACommitAndNoticesOneThatRepeats) {
  Registry registry;
  registry.add(tick_info());
  registry.add(ClockEntry{GlobalClock<NativeMemory>::info(), {make_clock<StutteringClock, NativeMemory>}});
  registry.add(ProtocolEntry{NativeSser::info(), {}});
  add_tick_trial(registry, NativeSser::info());
  HeapArena arena;
  const auto trial = registry.make_trial<NativeMemory>({.workload = "tick"}, arena, std::vector<Seat>(1), 1);
  trial->prepare(0, {});
  trial->run(0, StutteringClock<NativeMemory>::stop);
  EXPECT_EQ(trial->statistics(0).commits, 200U);
  EXPECT_THAT(trial->verify(), ::testing::Optional(::testing::HasSubstr("not 1 to 200")));
}

#if !STMEXP_SANITIZED  // a lost link leaks its node
TEST(Invariants, EverySetNoticesALostWrite) {
  const auto verdict = []<template <class> class W>(const std::string& name) {
    Bench<Forgetful<3>::Protocol> bench(1, {{name + ".size", "300"}, {name + ".range", "600"}});
    try {
      return verdict_after<W>(bench, 0, false);
    } catch (const BrokenInvariant& broken) {
      return std::optional<std::string>(broken.what());
    }
  };
  EXPECT_NE(verdict.operator()<List>("list"), std::nullopt);
  EXPECT_NE(verdict.operator()<Rbtree>("rbtree"), std::nullopt);
  EXPECT_NE(verdict.operator()<Hashset>("hashset"), std::nullopt);
  EXPECT_NE(verdict.operator()<Skiplist>("skiplist"), std::nullopt);
}
#endif

template <class B>
Statistics total_of(B& bench) {
  Statistics total;
  for (unsigned thread = 0; thread < bench.setup.threads(); ++thread) total += bench[thread].statistics;
  return total;
}

TEST(BankWorkload, FullLocalityKeepsThreadsApartEvenWithACuredCounter) {
  for (const char* counter : {"none", "delayed", "restartable"}) {
    Bench<Jvstm> bench(3, {{"bank.accounts", "7"}, {"bank.locality", "1"}, {"bank.counter", counter}});
    EXPECT_EQ(verdict_after<Bank>(bench, 10'000), std::nullopt);
    EXPECT_EQ(total_of(bench).aborts(), 0U) << counter;
  }
}

TEST(BankWorkload, AuditsNeverAbortUnderPermiOrJvstm) {
  const Parameters heavy_writing{{"bank.accounts", "16"}, {"bank.locality", "0"}, {"bank.audit", "0.2"}};
  Bench<Permi> permi(4, heavy_writing);
  Bench<Jvstm> jvstm(4, heavy_writing);
  EXPECT_EQ(verdict_after<Bank>(permi, 5000), std::nullopt);
  EXPECT_EQ(verdict_after<Bank>(jvstm, 5000), std::nullopt);
  EXPECT_EQ(total_of(permi).read_only_aborts + total_of(jvstm).read_only_aborts, 0U);
}

TEST(BankWorkload, AShareOfTheThreadsOnlyAudits) {
  Bench<Sser> bench(10, {{"bank.accounts", "20"}, {"bank.auditors", "0.3"}});
  EXPECT_EQ(verdict_after<Bank>(bench, 50), std::nullopt);
  for (unsigned thread = 0; thread < 10; ++thread)
    EXPECT_EQ(bench[thread].statistics.read_only_commits,
              thread == 3 || thread == 6 || thread == 9 ? 50U : 0U);
}

TEST(BankWorkload, TwoAccountsSufficeForAnyThreadsOnlyWithoutLocality) {
  Bench<Sser> bench(16, {{"bank.accounts", "2"}, {"bank.locality", "0"}});
  EXPECT_EQ(verdict_after<Bank>(bench, 200), std::nullopt);
  EXPECT_FALSE(bank_info().validate(bench.setup.parameters, 16));
  EXPECT_TRUE(bank_info().validate({{"bank.accounts", "31"}, {"bank.locality", "0.1"}}, 16));
}

TEST(YcsbWorkload, ATransactionIsReadOnlyIfAllItsOperationsAre) {
  Bench<Sser> bench(4, {{"ycsb.records", "10"}, {"ycsb.operations", "3"}, {"ycsb.reads", "0.8"}});
  EXPECT_EQ(verdict_after<Ycsb>(bench, 2500), std::nullopt);
  EXPECT_EQ(total_of(bench).commits, 10'000U);
  EXPECT_NEAR(static_cast<double>(total_of(bench).read_only_commits), 10'000 * 0.8 * 0.8 * 0.8, 250);
}

TEST(ListWorkload, RestartableSearchesKeepTheListRightOnRealThreads) {
  Bench<Jvstm> bench(
      4, {{"list.size", "16"}, {"list.range", "32"}, {"list.updates", "1"}, {"list.search", "restartable"}});
  EXPECT_EQ(verdict_after<List>(bench, 5000), std::nullopt);
}

// Both ranks of each band from 32 to 63 are alike to the alias table, and differ only by rejection.
TEST(Keys, FollowZipfsLawInsideABandAndInTheTail) {
  constexpr std::uint64_t kRange = 1000;
  constexpr int kDraws = 4'000'000;
  const ZipfRanks ranks(kRange, 1);
  const auto group_of = [](std::uint64_t rank) {
    return rank < 32 ? 0 : rank < 64 ? 1 + rank % 2 : 3 + rank / 100;
  };
  std::array<double, 14> counts{};
  std::array<double, 14> weights{};
  Random random(5);
  for (int draw = 0; draw < kDraws; ++draw) ++counts.at(group_of(ranks.draw(random)));
  for (std::uint64_t rank = 1; rank <= kRange; ++rank)
    weights.at(group_of(rank)) += 1.0 / static_cast<double>(rank);
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (std::size_t group = 0; group < counts.size(); ++group) {
    const double expected = kDraws * weights[group] / total;
    EXPECT_NEAR(counts[group], expected, 3.5 * std::sqrt(expected)) << group;
  }
}

TEST(Keys, FollowZipfsLawOverTheWholeRange) {
  constexpr Key kRange = 20;
  constexpr int kDraws = 200'000;
  for (const double skew : {0.0, 0.5, 1.0, 2.0}) {
    const KeyDistribution keys(kRange, skew);
    Random random(5);
    std::array<int, kRange> counts{};
    for (int draw = 0; draw < kDraws; ++draw) ++counts.at(keys.draw(random));
    double weights = 0;
    for (Key rank = 1; rank <= kRange; ++rank) weights += std::pow(rank, -skew);
    for (Key rank = 1; rank <= kRange; ++rank) {
      const double expected = kDraws * std::pow(rank, -skew) / weights;
      EXPECT_NEAR(counts.at(keys.key_of_rank(rank)), expected, 5 * std::sqrt(expected))
          << skew << " " << rank;
    }
  }
}

TEST(Keys, AreScatteredInEqualStepsOverAnyRange) {
  for (const Key range : {Key{1}, Key{20}, Key{100'000}, (Key{1} << 32) - 1, Key{1} << 40}) {
    const KeyDistribution keys(range, 0.5);
    const Key step = keys.key_of_rank(1);
    EXPECT_EQ(std::gcd(step, range), 1U);
    EXPECT_EQ(keys.key_of_rank(range), 0U);
    for (Key rank = range; rank > 1; rank = rank * 2 / 3) {
      EXPECT_EQ(keys.key_of_rank(rank), (keys.key_of_rank(rank - 1) + step) % range) << range << " " << rank;
    }
  }
}

TEST(Keys, TheFirstKeysAreDistinctEvenWhenTheyFillTheRange) {
  const std::vector<Key> keys = distinct_keys(50, 50, Random(1));
  const std::set<Key> distinct(keys.begin(), keys.end());
  EXPECT_EQ(distinct.size(), 50U);
  EXPECT_EQ(*distinct.rbegin(), 49U);
  EXPECT_FALSE(std::is_sorted(keys.begin(), keys.end()));
}

}  // namespace
}  // namespace stmexp::test
