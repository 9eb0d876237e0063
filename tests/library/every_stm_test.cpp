// The library's features that depend on the protocol underneath.
#include <gmock/gmock.h>

#include <deque>
#include <string>

#include <stmexp/clocks/none.hpp>
#include <stmexp/clocks/partitioned.hpp>
#include <stmexp/clocks/real_time.hpp>
#include <stmexp/protocols/imbs_raynal/imbs_raynal.hpp>
#include <stmexp/protocols/jvstm/jvstm.hpp>
#include <stmexp/protocols/lsa.hpp>
#include <stmexp/protocols/mutex.hpp>
#include <stmexp/protocols/norec.hpp>
#include <stmexp/protocols/permi.hpp>
#include <stmexp/protocols/tl2.hpp>
#include <stmexp/protocols/tlc.hpp>
#include <stmexp/protocols/tlrw.hpp>
#include <stmexp/stmexp.hpp>

#include "support/bench.hpp"

namespace stmexp::test {
namespace {

template <class T>
class EveryStm : public ::testing::Test {};
using Stms =
    ::testing::Types<Stm<>, Stm<Sser, NoClock>, Stm<Tl2>, Stm<Tlc, PerProcessClock>, Stm<Lsa, RealTimeClock>,
                     Stm<Jvstm>, Stm<ImbsRaynal>, Stm<Permi>, Stm<Tlrw>, Stm<Norec>, Stm<GlobalMutex>>;
TYPED_TEST_SUITE(EveryStm, Stms, );

TYPED_TEST(EveryStm, ANestedExceptionUndoesOnlyTheInnerTransaction) {
  using Tx = typename TypeParam::Tx;
  typename TypeParam::template Var<std::string> text("start");
  const std::function<void(Tx&)> inner = [&](Tx& tx) {
    tx.write(text, "inner");
    throw std::runtime_error("inner");
  };
  TypeParam::atomically(std::function([&](Tx& tx) {
    tx.write(text, "outer");
    try {
      TypeParam::atomically(inner);
    } catch (const std::runtime_error&) {
      text.store(text.load() + " survived");
    }
  }));
  EXPECT_THROW(TypeParam::atomically(inner), std::runtime_error);
  EXPECT_EQ(text.load(), "outer survived");
}

TYPED_TEST(EveryStm, ABoundedQueueBlocksBothWaysAndLosesNothing) {
  using Tx = typename TypeParam::Tx;
  typename TypeParam::template Var<std::deque<int>> queue;
  std::atomic<int> sum = 0;
  on_threads(4, [&](unsigned thread) {
    const bool produces = thread % 2 == 0;
    for (int item = 1; item <= 200; ++item) {
      TypeParam::atomically(std::function([&](Tx& tx) {
        std::deque<int> items = tx.read(queue);
        if (items.size() == (produces ? 2 : 0)) tx.retry();
        if (!produces) tx.on_commit([&sum, taken = items.front()] { sum += taken; });
        produces ? items.push_back(item) : items.pop_front();
        tx.write(queue, items);
      }));
    }
  });
  EXPECT_EQ(sum, 200 * 201);
  EXPECT_THAT(queue.load(), ::testing::IsEmpty());
}

}  // namespace
}  // namespace stmexp::test
