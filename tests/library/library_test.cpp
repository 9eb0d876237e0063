#include <gmock/gmock.h>

#include <latch>
#include <string>

#include <stmexp/core/sanitizers.hpp>

// oneTBB is not built with the sanitizers, which would report its own synchronization.
#if defined(STMEXP_TEST_WITH_TBB) && !STMEXP_SANITIZED
#include <oneapi/tbb/parallel_for.h>
#endif

#include <stmexp/clocks/none.hpp>
#include <stmexp/protocols/tl2.hpp>
#include <stmexp/stmexp.hpp>

#include "support/bench.hpp"

namespace stmexp::test {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

void store_on_another_thread(Var<int>& variable, int value) {
  std::jthread([&] { variable.store(value); }).join();
}

TEST(Library, HoldsStructsAndReturnsMoveOnlyResults) {
  struct Pair {
    double x, y;
  };
  Var<Pair> pair(Pair{1, 2});
  const auto result = atomically([&](Tx& tx) {
    tx.write(pair, {tx.read(pair).y, tx.read(pair).x});
    return std::make_unique<double>(tx.read(pair).x);
  });
  EXPECT_EQ(*result, 2);
  EXPECT_EQ(atomically(read_only, [&](Tx& tx) { return tx.read(pair).y; }), 1);
}

TEST(Library, AConflictRunsDestructorsAndAbortHandlersAndThenCommitHandlers) {
  Var<int> x, y;
  std::vector<std::string> events;
  int live = 0, attempts = 0;
  atomically([&](Tx& tx) {
    const Counted local(live);
    tx.on_abort([&] { events.emplace_back("abort 1"); });
    tx.on_abort([&] { events.push_back("abort 2 sees " + std::to_string(x.load())); });
    tx.on_commit([&] { events.push_back("commit sees " + std::to_string(y.load())); });
    const int seen = tx.read(x);
    if (++attempts == 1) store_on_another_thread(x, 5);
    tx.write(y, seen + tx.read(x));
  });
  EXPECT_EQ(live, 0);
  EXPECT_THAT(events, ElementsAre("abort 2 sees 5", "abort 1", "commit sees 10"));
}

TEST(Library, OrElseUndoesTheFirstBranchWithItsHandlers) {
  Var<int> x;
  std::vector<std::string> events;
  const int chosen = atomically([&](Tx& tx) {
    const auto first = [&](Tx&) -> int {
      tx.write(x, 1);
      tx.on_commit([&] { events.emplace_back("first committed"); });
      tx.on_abort([&] { events.emplace_back("first undone"); });
      tx.retry();
    };
    return tx.or_else(first, [&](Tx&) { return 2 + tx.read(x); });
  });
  EXPECT_EQ(chosen, 2);
  EXPECT_THAT(events, ElementsAre("first undone"));
}

TEST(Library, OrElseSleepsOnWhatEitherBranchRead) {
  for (const int woken_by : {0, 1}) {
    std::array<Var<int>, 2> boxes;
    std::atomic<int> attempts = 0;
    const auto take = [&](int box) {
      return [&boxes, box](Tx& tx) {
        if (tx.read(boxes[box]) == 0) tx.retry();
        return box;
      };
    };
    std::jthread waker([&] {
      while (attempts < 1) std::this_thread::yield();
      std::this_thread::sleep_for(std::chrono::milliseconds(20));
      boxes[woken_by].store(1);
    });
    EXPECT_EQ(atomically([&](Tx& tx) { return ++attempts, tx.or_else(take(0), take(1)); }), woken_by);
    EXPECT_LE(attempts, 3) << "it spun instead of sleeping";
  }
}

TEST(Library, ALongTransactionFinishesAmongShortOnesThatWouldAlwaysBeatIt) {
  Var<int> hot, result;
  std::atomic<int> commits = 0;
  std::jthread rival([&](const std::stop_token& stop) {
    for (; !stop.stop_requested(); ++commits) atomically([&](Tx& tx) { tx.write(hot, tx.read(hot) + 1); });
  });
  int attempts = 0;
  atomically([&](Tx& tx) {
    ASSERT_LT(++attempts, 100);
    tx.write(result, tx.read(hot));
    // Gives the rival time for two commits, unless it is being held back.
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::milliseconds(200);
    for (const int before = commits; commits < before + 2 && std::chrono::steady_clock::now() < deadline;)
      std::this_thread::yield();
  });
}

TEST(Library, ThreadsComeAndGoWithoutRegistration) {
  Var<int> count;
  for (int wave = 0; wave < 3; ++wave) {
    on_threads(70, [&](unsigned) { atomically([&](Tx& tx) { tx.write(count, tx.read(count) + 1); }); });
  }
  EXPECT_EQ(count.load(), 210);
}

#if defined(STMEXP_TEST_WITH_TBB) && !STMEXP_SANITIZED
TEST(Library, RunsInOneTbbTasks) {
  Var<int> count;
  tbb::parallel_for(0, 5000, [&](int) { atomically([&](Tx& tx) { tx.write(count, tx.read(count) + 1); }); });
  EXPECT_EQ(count.load(), 5000);
}
#endif

TEST(Library, QuiesceWaitsForReadersAndThenDestroysWhatWasFreed) {
  struct Node {
    explicit Node(int& result) : last_value(result) {}
    ~Node() { last_value = value.load(); }
    int& last_value;
    Var<int> value{42};
  };
  int last_value = 0;
  Var<Node*> head;
  atomically([&](Tx& tx) { tx.write(head, tx.make<Node>(last_value)); });
  std::latch reading(1);
  std::atomic<bool> done_reading = false;
  std::jthread reader([&] {
    atomically([&](Tx& tx) {
      Node* node = tx.read(head);
      reading.count_down();
      std::this_thread::sleep_for(std::chrono::milliseconds(30));
      done_reading = tx.read(node->value) == 42;
    });
  });
  reading.wait();
  atomically([&](Tx& tx) {
    tx.free(tx.read(head));
    tx.write(head, nullptr);
  });
  quiesce();
  EXPECT_TRUE(done_reading);
  EXPECT_EQ(last_value, 42);
}

TEST(Library, EveryReplacedValueIsDestroyed) {
  int live = 0;
  {
    Var<Counted> variable{Counted(live)};
    for (int round = 0; round < 100; ++round) variable.store(Counted(live));
    quiesce();
    EXPECT_EQ(live, 1);
  }
  EXPECT_EQ(live, 0);
}

TEST(Library, MisuseIsNamed) {
  Var<int> x;
  Tx* escaped = atomically([](Tx& tx) { return &tx; });
  EXPECT_THAT([&] { escaped->read(x); }, ThrowsMessage<UsageError>(HasSubstr("after its transaction")));
  atomically([&](Tx& tx) { std::jthread([&] { EXPECT_THROW(tx.read(x), UsageError); }).join(); });
  EXPECT_THAT([] { atomically([](Tx& tx) { tx.retry(); }); },
              ThrowsMessage<UsageError>(HasSubstr("sleep for ever")));
  EXPECT_THAT([] { atomically([](Tx&) { quiesce(); }); }, ThrowsMessage<UsageError>(HasSubstr("quiesce")));
  const auto invalid_pair = [] { Stm<Tl2, NoClock>::atomically([](auto&) {}); };
  EXPECT_THAT(invalid_pair, ThrowsMessage<UsageError>(HasSubstr("tl2 cannot run on the clock none")));
}

}  // namespace
}  // namespace stmexp::test
