// What every protocol must do. Interleavings are covered by `stmexp check`, in tests/experiments/check.
#include <gtest/gtest.h>

#include <stmexp/clocks/none.hpp>
#include <stmexp/clocks/partitioned.hpp>
#include <stmexp/clocks/real_time.hpp>
#include <stmexp/protocols/imbs_raynal/imbs_raynal.hpp>
#include <stmexp/protocols/jvstm/jvstm.hpp>
#include <stmexp/protocols/lsa.hpp>
#include <stmexp/protocols/mutex.hpp>
#include <stmexp/protocols/norec.hpp>
#include <stmexp/protocols/permi.hpp>
#include <stmexp/protocols/sser.hpp>
#include <stmexp/protocols/tl2.hpp>
#include <stmexp/protocols/tlc.hpp>
#include <stmexp/protocols/tlrw.hpp>
#include <stmexp/protocols/two_phase/two_plsf.hpp>

#include "support/bench.hpp"

namespace stmexp::test {
namespace {

template <class T>
class EveryProtocol : public ::testing::Test {};
using Benches =
    ::testing::Types<Bench<Sser>, Bench<Sser, NoClock>, Bench<SserTable>, Bench<Tl2>, Bench<Tl2Table>,
                     Bench<Tlc, PerProcessClock>, Bench<Lsa, RealTimeClock>, Bench<Jvstm>, Bench<ImbsRaynal>,
                     Bench<ImbsRaynalBase>, Bench<Permi>, Bench<Tlrw>, Bench<TwoPlsf>, Bench<TwoPlsfTable>,
                     Bench<Norec>, Bench<GlobalMutex>>;
TYPED_TEST_SUITE(EveryProtocol, Benches, );

TYPED_TEST(EveryProtocol, ReadsItsOwnWritesInALargeTransactionAndUndoesThemOnAnException) {
  // A small table whose size is no power of two, so that many variables share each lock.
  TypeParam bench(1, {{"metadata.locks", "1000"}});
  std::vector<typename TypeParam::Var> variables(20'000);
  const auto add_index_twice = [&](auto& tx) {
    for (int pass = 0; pass < 2; ++pass) {
      for (Word index = 0; index < variables.size(); ++index)
        tx.write(variables[index], tx.read(variables[index]) + index);
    }
  };
  atomically(bench[0], Hint::read_only, add_index_twice);
  const auto then_throw = [&](auto& tx) {
    add_index_twice(tx);
    throw std::runtime_error("undo");
  };
  EXPECT_THROW(atomically(bench[0], Hint::none, then_throw), std::runtime_error);
  atomically(bench[0], Hint::none, add_index_twice);
  for (Word index = 0; index < variables.size(); ++index) ASSERT_EQ(variables[index].peek(), 4 * index);
}

TYPED_TEST(EveryProtocol, LosesNoIncrementAmongMoreThan64Descriptors) {
  TypeParam bench(132);
  typename TypeParam::Var first, second;
  on_threads(4, [&](unsigned thread) {
    for (unsigned round = 0; round < 1000; ++round) {
      auto& descriptor = bench[4 * (round % 33) + thread];
      atomically(cheap_abort, descriptor, Hint::update, [&](auto& tx) {
        tx.write(first, tx.read(first) + 1);
        tx.write(second, tx.read(second) + 1);
      });
      ASSERT_TRUE(atomically(cheap_abort, descriptor, Hint::read_only,
                             [&](auto& tx) { return tx.read(first) == tx.read(second); }));
      descriptor.reclaimer.leave();
    }
  });
  EXPECT_EQ(first.peek(), 4000U);
}

}  // namespace
}  // namespace stmexp::test
