#include <gtest/gtest.h>

#include <memory>

#include <stmexp/clocks/none.hpp>
#include <stmexp/protocols/sser.hpp>

#include "support/bench.hpp"

namespace stmexp::test {
namespace {

using Opaque = Bench<Sser>;

TEST(Atomically, RetriesAfterAConflictAndCountsItsCause) {
  Opaque bench;
  Opaque::Var x, y;
  int attempts = 0;
  const Word seen = atomically(cheap_abort, bench[0], Hint::update, [&](Opaque::Tx& tx) {
    const Word value = tx.read(x);
    if (++attempts == 1) bench.set(1, 5, x);
    tx.write(y, value + 1);
    return value;
  });
  EXPECT_EQ(seen, 5U);
  EXPECT_EQ(y.peek(), 6U);
  EXPECT_EQ(bench[0].statistics.commits, 1U);
  EXPECT_EQ(bench[0].statistics.aborts(), 1U);
  EXPECT_EQ(bench[0].statistics.aborts_by_cause[static_cast<std::size_t>(AbortCause::validation)], 1U);
  EXPECT_EQ(bench[0].statistics.read_only_aborts, 0U);
}

TEST(Atomically, AnUnwindingAbortRunsDestructorsEvenIfSwallowed) {
  Opaque bench;
  Opaque::Var x, y;
  int live = 0;
  int attempts = 0;
  atomically(bench[0], Hint::read_only, [&](Opaque::Tx& tx) {
    tx.read(x);
    if (++attempts == 1) bench.set(1, 5, x, y);
    try {
      const Counted local(live);
      tx.read(y);
    } catch (...) {
      EXPECT_EQ(live, 0);
    }
  });
  EXPECT_EQ(attempts, 2);
  EXPECT_EQ(bench[0].statistics.read_only_aborts, 1U);
}

TEST(Atomically, TheResultOfAnAbortedAttemptIsDestroyedBeforeTheNext) {
  Opaque bench;
  Opaque::Var x, y;
  int live = 0;
  int attempts = 0;
  const auto result = atomically(cheap_abort, bench[0], Hint::update, [&](Opaque::Tx& tx) {
    EXPECT_EQ(live, 0);
    tx.write(y, tx.read(x));
    if (++attempts == 1) bench.set(1, 5, x);
    return std::make_unique<Counted>(live);
  });
  EXPECT_EQ(attempts, 2);
  EXPECT_EQ(live, 1);
}

unsigned thread_of(Opaque::Tx& tx) {
  return tx.thread;
}

TEST(Atomically, TheBodyMayBeAFunction) {
  Opaque bench;
  EXPECT_EQ(atomically(bench[1], Hint::none, thread_of), 1U);
  EXPECT_EQ(atomically(cheap_abort, bench[1], Hint::none, thread_of), 1U);
}

TEST(Atomically, GivesUpOnlyWhenAskedToStop) {
  Opaque bench;
  Opaque::Var x;
  bench.begin(1).write(x, 1);
  std::atomic<bool> stop = false;
  bench[0].give_up_on(&stop);
  int attempts = 0;
  const auto blocked = [&](Opaque::Tx& tx) {
    stop = ++attempts == 3;
    tx.read(x);
  };
  EXPECT_THROW(atomically(cheap_abort, bench[0], Hint::none, blocked), GaveUp);
  EXPECT_EQ(attempts, 3);
  EXPECT_EQ(bench[0].statistics.commits, 0U);
  EXPECT_EQ(bench[0].statistics.most_aborts_in_a_row, 3U);
}

TEST(Statistics, AReadOnlyCommitWasDeclaredSoAndDidNotWrite) {
  Opaque bench;
  Opaque::Var x;
  atomically(bench[0], Hint::read_only, [&](Opaque::Tx& tx) { tx.read(x); });
  atomically(bench[0], Hint::none, [&](Opaque::Tx& tx) { tx.read(x); });
  atomically(bench[0], Hint::read_only, [&](Opaque::Tx& tx) { tx.write(x, 1); });
  EXPECT_EQ(bench[0].statistics.commits, 3U);
  EXPECT_EQ(bench[0].statistics.read_only_commits, 1U);
}

TEST(Statistics, TheMostAbortsInARowAreAMaximumAndNoSum) {
  Opaque bench;
  for (const int aborts : {2, 4, 1}) {
    int attempts = 0;
    atomically(bench[0], Hint::none, [&](Opaque::Tx& tx) {
      if (attempts++ < aborts) tx.abort(AbortCause::yielded);
    });
  }
  Statistics total = {.read_only_commits = 1, .most_aborts_in_a_row = 3};
  total += bench[0].statistics;
  EXPECT_EQ(total.most_aborts_in_a_row, 4U);
  total -= bench[0].statistics;
  EXPECT_EQ(total, (Statistics{.read_only_commits = 1, .most_aborts_in_a_row = 4}));
}

TEST(Atomically, NothingEscapesFromAnInconsistentSnapshot) {
  using Weak = Bench<Sser, NoClock>;
  for (const bool guarded : {false, true}) {
    Weak bench;
    Weak::Var z, x, y;
    for (int write = 0; write < 3; ++write) bench.set(1, 1, z);
    int attempts = 0;
    bool saw_torn_pair = false;
    atomically(bench[0], Hint::none, [&](Weak::Tx& tx) {
      tx.read(z);
      const Word first = tx.read(x);
      if (++attempts == 1) bench.set(1, 9, x, y);
      const bool torn = tx.read(y) != first;
      saw_torn_pair = saw_torn_pair || torn;
      if (guarded) tx.require(!torn, "torn");
      if (torn) throw std::runtime_error("torn");
    });
    EXPECT_TRUE(saw_torn_pair);
    EXPECT_EQ(attempts, 2);
  }
}

TEST(Atomically, AGuardThatFailsInAConsistentSnapshotIsABrokenInvariant) {
  Opaque bench;
  EXPECT_THROW(atomically(cheap_abort, bench[0], Hint::none, [](Opaque::Tx& tx) { tx.require(false, "no"); }),
               BrokenInvariant);
}

TEST(Allocation, AnAbortDestroysNewObjectsAndSparesFreedOnes) {
  Opaque bench;
  int live = 0;
  Counted* kept = atomically(bench[0], Hint::none, [&](Opaque::Tx& tx) { return tx.make<Counted>(live); });
  Opaque::Tx& tx = bench.begin(0);
  tx.make<Counted>(live);
  tx.free(kept);
  EXPECT_EQ(live, 2);
  tx.abort_attempt();
  tx.reclaimer.drain();
  EXPECT_EQ(live, 1);
  atomically(bench[0], Hint::none, [&](Opaque::Tx& again) { again.free(kept); });
  tx.reclaimer.drain();
  EXPECT_EQ(live, 0);
}

TEST(Reclaimer, WaitsForARunningTransactionAndThenKeepsUp) {
  int live = 0;
  Opaque bench;
  const auto churn = [&] {
    for (int round = 0; round < 2000; ++round) {
      atomically(bench[0], Hint::none, [&](Opaque::Tx& tx) { tx.free(tx.make<Counted>(live)); });
    }
  };
  Opaque::Tx& reader = bench.begin(1);
  churn();
  EXPECT_EQ(live, 2000);
  reader.commit_attempt();
  reader.reclaimer.leave();
  churn();
  EXPECT_LT(live, 300);
}

}  // namespace
}  // namespace stmexp::test
