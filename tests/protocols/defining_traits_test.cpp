// The behaviour that sets each protocol apart, on exact interleavings.
#include <gtest/gtest.h>

#include <stmexp/clocks/gv5.hpp>
#include <stmexp/clocks/none.hpp>
#include <stmexp/clocks/partitioned.hpp>
#include <stmexp/protocols/imbs_raynal/imbs_raynal.hpp>
#include <stmexp/protocols/lsa.hpp>
#include <stmexp/protocols/norec.hpp>
#include <stmexp/protocols/permi.hpp>
#include <stmexp/protocols/sser.hpp>
#include <stmexp/protocols/tl2.hpp>
#include <stmexp/protocols/tlc.hpp>
#include <stmexp/protocols/tlrw.hpp>

#include "support/bench.hpp"

namespace stmexp::test {
namespace {

/// A reader reads x; another commits y, and x too if `both`; the reader reads y. Empty if that aborts.
template <class B>
std::optional<Word> second_read(B&& bench, bool both, unsigned reader = 0) {
  typename std::decay_t<B>::Var x, y;
  auto& tx = bench.begin(reader);
  tx.read(x);
  both ? bench.set(1, 7, x, y) : bench.set(1, 7, y);
  Word value = 0;
  if (abort_of(tx, [&] { value = tx.read(y); }) || abort_of_commit(tx)) return std::nullopt;
  return value;
}

TEST(Snapshots, SserExtendsWhereTl2AbortsAndLsaGoesBackInTime) {
  EXPECT_EQ(second_read(Bench<Sser>(), false), 7U);
  EXPECT_EQ(second_read(Bench<Sser>(), true), std::nullopt);
  EXPECT_EQ(second_read(Bench<Tl2>(), false), std::nullopt);
  EXPECT_EQ(second_read(Bench<Lsa>(), false), 7U);
  EXPECT_EQ(second_read(Bench<Lsa>(), true), 0U);
}

TEST(Sser, WithoutAClockRevalidatesWhatAGlobalClockVouchesFor) {
  const auto validated = [](auto&& bench) {
    std::array<typename std::decay_t<decltype(bench)>::Var, 3> chain;
    for (std::size_t index = 0; index < chain.size(); ++index) {
      for (std::size_t write = 0; write <= index; ++write) bench.set(1, 1, chain[index]);
    }
    atomically(bench[0], Hint::read_only, [&](auto& tx) {
      for (const auto& variable : chain) tx.read(variable);
    });
    return bench[0].statistics.validated_reads;
  };
  EXPECT_EQ(validated(Bench<Sser>()), 0U);
  EXPECT_EQ(validated(Bench<Sser, NoClock>()), 0U + 1 + 2 + 3);
}

TEST(Tl2, AWriteOnTheReadOnlyPathRestartsOnceAndIsNoReadOnlyAbort) {
  Bench<Tl2> bench;
  Bench<Tl2>::Var x;
  atomically(bench[0], Hint::read_only, [&](auto& tx) { tx.write(x, 1); });
  EXPECT_EQ(bench[0].statistics.aborts_by_cause[static_cast<std::size_t>(AbortCause::upgrade)], 1U);
  EXPECT_EQ(bench[0].statistics.read_only_aborts, 0U);
}

TEST(Tl2, OnGv5AbortsOnceToAdvanceTheClock) {
  Bench<Tl2, Gv5Clock> bench;
  Bench<Tl2, Gv5Clock>::Var x;
  bench.set(0, 1, x);
  EXPECT_EQ(atomically(bench[0], Hint::none, [&](auto& tx) { return tx.read(x); }), 1U);
  EXPECT_EQ(bench[0].statistics.aborts(), 1U);
}

TEST(Tlc, AbortsOnceWhenAloneHoweverManyClocksAreNew) {
  Bench<Tlc, PerProcessClock> bench(3);
  Bench<Tlc, PerProcessClock>::Var x, y;
  bench.set(1, 1, x);
  bench.set(2, 2, y);
  EXPECT_EQ(atomically(bench[0], Hint::none, [&](auto& tx) { return tx.read(x) + tx.read(y); }), 3U);
  EXPECT_EQ(bench[0].statistics.aborts(), 1U);
}

TEST(Tlc, ThreadsOfOneZoneTrustEachOthersCommits) {
  Bench<Tlc, PerSocketClock> bench;
  Bench<Tlc, PerSocketClock>::Var x;
  bench.set(1, 1, x);
  atomically(bench[0], Hint::none, [&](auto& tx) { tx.read(x); });
  EXPECT_EQ(bench[0].statistics.aborts(), 0U);
}

TEST(Norec, ValidatesByValue) {
  Bench<Norec> bench;
  Bench<Norec>::Var x, y;
  auto& tx = bench.begin(0);
  tx.write(y, tx.read(x));
  bench.set(1, 1, x);
  bench.set(1, 0, x);
  EXPECT_EQ(abort_of_commit(tx), std::nullopt);
}

TEST(Tlrw, AReaderKeepsAWriterOutUntilItTimesOut) {
  Bench<Tlrw> bench;
  Bench<Tlrw>::Var x;
  bench.begin(0).read(x);
  auto& writer = bench.begin(1);
  EXPECT_EQ(abort_of(writer, [&] { writer.write(x, 1); }), AbortCause::write_locked);
  EXPECT_EQ(abort_of_commit(bench[0]), std::nullopt);
  EXPECT_EQ(x.cell().lock, 0U);
}

TEST(Tlrw, ABodyThatSwallowsItsAbortCannotWriteUnderAReader) {
  Bench<Tlrw> bench;
  Bench<Tlrw>::Var x;
  bench.begin(0).read(x);
  auto& writer = bench.begin(1);
  for (int attempt = 0; attempt < 2; ++attempt) EXPECT_THROW(writer.write(x, 1), AbortSignal);
  EXPECT_EQ(bench[0].read(x), 0U);
  writer.abort_attempt();
  bench[0].commit_attempt();
  EXPECT_EQ(x.cell().lock, 0U);
}

TEST(Permi, AWriterWaitsForReadersAndLaterReadersStillGetTheOldValue) {
  Bench<Permi> bench(3);
  Bench<Permi>::Var x;
  bench.begin(0).read(x);
  std::jthread writer([&] { bench.set(1, 7, x); });
  while (NativeMemory{}.load(x.cell().owner, acquire, Role::metadata) == 0) std::this_thread::yield();
  EXPECT_EQ(atomically(bench[2], Hint::none, [&](auto& tx) { return tx.read(x); }), 0U);
  EXPECT_EQ(abort_of_commit(bench[0]), std::nullopt);
  writer.join();
  EXPECT_EQ(x.peek(), 7U);
}

TEST(ImbsRaynal, ForbidsOnlyWhatAnOverwriterWroteWithEitherKindOfSet) {
  for (const char* sets : {"exact", "bloom"}) {
    for (const unsigned reader : {0, 62, 63, 199}) {
      EXPECT_EQ(second_read(Bench<ImbsRaynal>(200, {{"imbs-raynal.sets", sets}}), false, reader), 7U);
      EXPECT_EQ(second_read(Bench<ImbsRaynal>(200, {{"imbs-raynal.sets", sets}}), true, reader),
                std::nullopt);
      EXPECT_EQ(second_read(Bench<ImbsRaynalBase>(200, {{"imbs-raynal-base.sets", sets}}), true, reader),
                std::nullopt);
    }
  }
}

TEST(ImbsRaynal, LeavesNoTraceOfFinishedTransactions) {
  Bench<ImbsRaynal> bench(100);
  Bench<ImbsRaynal>::Var x;
  for (unsigned reader = 1; reader < 100; ++reader) bench.begin(reader).read(x);
  bench.set(0, 1, x);
  EXPECT_NE(x.cell().forbidden, 0U);
  for (unsigned reader = 1; reader < 100; ++reader) EXPECT_EQ(abort_of_commit(bench[reader]), std::nullopt);
  EXPECT_EQ(x.cell().readers | x.cell().forbidden, 0U);
}

TEST(ImbsRaynal, EarlyAbortStrikesAtTheWrite) {
  for (const bool early : {false, true}) {
    Bench<ImbsRaynal> bench(2, {{"imbs-raynal.early_abort", early ? "true" : "false"}});
    Bench<ImbsRaynal>::Var x, y;
    auto& tx = bench.begin(0);
    tx.read(x);
    bench.set(1, 1, x);
    ASSERT_EQ(abort_of(tx, [&] { tx.write(y, 1); }).has_value(), early);
    EXPECT_TRUE(early || abort_of_commit(tx) == AbortCause::validation);
  }
}

TEST(ImbsRaynal, CanAbortOnABusyLock) {
  Bench<ImbsRaynal> bench(1, {{"imbs-raynal.busy_lock", "abort"}});
  Bench<ImbsRaynal>::Var x;
  x.cell().lock = 1;
  auto& tx = bench.begin(0);
  EXPECT_EQ(abort_of(tx, [&] { tx.read(x); }), AbortCause::read_locked);
}

TEST(ImbsRaynal, TheManagerGivesWayToTwoReadersButNotForEver) {
  for (const unsigned readers : {1, 2}) {
    Bench<ImbsRaynal> bench(3, {{"imbs-raynal.manager", "readers"}});
    Bench<ImbsRaynal>::Var x;
    for (unsigned reader = 1; reader <= readers; ++reader) bench.begin(reader).read(x);
    bench.set(0, 1, x);
    EXPECT_EQ(bench[0].statistics.aborts_by_cause[static_cast<std::size_t>(AbortCause::yielded)],
              readers == 1 ? 0U : 3U);
    for (unsigned reader = 1; reader <= readers; ++reader) bench[reader].abort_attempt();
  }
}

}  // namespace
}  // namespace stmexp::test
