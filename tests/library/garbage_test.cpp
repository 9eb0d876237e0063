// When garbage is destroyed, in what state, and how much of it there is.
#include <latch>
#include <mutex>

#include "scenes.hpp"

namespace stmexp::test {
namespace {

/// Passes only where this thread holds no lock or fallback and is in no attempt.
void use_the_library_freely(AnyStm& stm, NumberVar& count) {
  stm.add(count, 1);
  stm.irrevocably([&] { stm.add(count, 1); });
  stm.atomically([&] {
    if (stm.load(count) >= 0) stm.retry_for(0ms);
  });
  std::thread([&] { stm.add(count, -1); }).join();
  stm.quiesce();
}

TEST_ON_EVERY_STM(CleanState, DestructorsAndHandlersMayRunAnyTransaction) {
  const auto count = stm.number();
  const Action use = [&] { use_the_library_freely(stm, *count); };
  const auto owner = stm.owner(when_destroyed(use));
  // Irrevocable, so that there is a fallback to let go of.
  stm.irrevocably([&] {
    stm.store(*owner, nullptr);
    stm.free(stm.make(when_destroyed(use)));
    stm.on_commit(use);
    stm.or_else(
        [&] {
          stm.on_commit([never_run = when_destroyed(use)] {});
          stm.retry();
        },
        [] {});
  });
  const auto aborts = [&] {
    stm.add(*count, 100);
    stm.make(when_destroyed(use));
    stm.on_abort(use);
    throw std::runtime_error("undo");
  };
  EXPECT_THROW(stm.irrevocably(aborts), std::runtime_error);
  stm.quiesce();
  EXPECT_EQ(stm.load(*count), 6);
}

TEST_ON_EVERY_STM(CleanState, GarbageIsNotDestroyedInsideTheTransactionOfAnotherProtocol) {
  const Stms& all = *stmexp_test_every_stm();
  AnyStm& outer = &stm == all.front().get() ? *all.back() : *all.front();
  const auto count = outer.number();
  const auto owner = stm.owner(when_destroyed([&] { outer.add(*count, 1); }));
  const auto undone = [&] {
    stm.store(*owner, nullptr);
    throw std::runtime_error("undo");
  };
  EXPECT_THROW(outer.atomically(undone), std::runtime_error);
  EXPECT_EQ(outer.load(*count), 1);
}

TEST_ON_EVERY_STM(Garbage, IsDestroyedAtOnceWhenNoTransactionIsRunning) {
  int destroyed = 0;
  const auto owner = stm.owner();
  for (int round = 0; round < 100; ++round) {
    stm.store(*owner, when_destroyed([&] { ++destroyed; }));
    ASSERT_EQ(destroyed, round);
  }
  stm.store(*owner, nullptr);
}

TEST_ON_EVERY_STM(Garbage, OutlivesRunningTransactionsButNotItsThread) {
  if (stm.serial) return;
  std::atomic<bool> destroyed = false;
  const auto owner = stm.owner(when_destroyed([&] { destroyed = true; }));
  const auto unrelated = stm.number();
  Stalled stalled(stm, [] {});
  std::thread([&] { stm.store(*owner, nullptr); }).join();
  stm.load(*unrelated);
  EXPECT_FALSE(destroyed);
  stalled.end();
  EXPECT_TRUE(is_raised(destroyed));
}

TEST_ON_EVERY_STM(Garbage, OfAThreadThatIsIdleOrAsleepIsDestroyedToo) {
  if (stm.serial) return;
  for (const bool asleep : {false, true}) {
    std::atomic<bool> replaced = false, destroyed = false;
    const auto owner = stm.owner(when_destroyed([&] { destroyed = true; }));
    const auto done = stm.number();
    Stalled stalled(stm, [] {});
    std::jthread replacer([&] {
      stm.store(*owner, nullptr);
      replaced = true;
      if (!asleep) is_raised(destroyed);
      stm.atomically([&] {
        if (stm.load(*done) == 0) stm.retry();
      });
    });
    is_raised(replaced);
    stalled.end();
    EXPECT_TRUE(eventually([&] { return (asleep || stm.load(*done) == 0) && destroyed; }));
    stm.store(*done, 1);
  }
}

TEST_ON_EVERY_STM(Garbage, IsBoundedByTheThreadsNowAlive) {
  const auto flag = stm.number();
  {
    std::latch all(40);
    std::vector<std::jthread> pool(40);
    for (auto& thread : pool) thread = std::jthread([&] { stm.load(*flag), all.arrive_and_wait(); });
  }
  int live = 0, peak = 0;
  const auto owner = stm.owner();
  for (int round = 0; round < 500; ++round) {
    peak = std::max(peak, ++live);
    stm.store(*owner, when_destroyed([&] { --live; }));
  }
  stm.store(*owner, nullptr);
  EXPECT_EQ(peak, 2);
}

TEST_ON_EVERY_STM(Garbage, AChainOfDestructorsThatFreeEachOtherIsFollowedWithoutRecursion) {
  int left = 500, depth = 0, deepest = 0;
  const Action free_next = [&] {
    deepest = std::max(deepest, ++depth);
    if (--left > 0)
      stm.atomically([&] { stm.on_commit([] {}), stm.free(stm.make(when_destroyed(free_next))); });
    --depth;
  };
  stm.irrevocably([&] { stm.free(stm.make(when_destroyed(free_next))); });
  stm.quiesce();
  EXPECT_EQ(left, 0);
  EXPECT_EQ(deepest, 1);
}

TEST_ON_EVERY_STM(Ownership, AVariableMayEndInsideTheTransactionThatUsesIt) {
  for (const bool commits : {true, false}) {
    int live = 2;
    auto older = stm.owner(when_destroyed([&] { --live; }));
    const auto result = stm.number();
    const Action body = [&] {
      stm.store(*result, 0);
      const auto local = stm.number(1);
      stm.add(*local, 1);
      stm.store(*result, stm.load(*local));
      stm.store(*older, when_destroyed([&] { --live; }));
      older.reset();
      if (!commits) throw std::runtime_error("undo");
    };
    try {
      // The write makes jvstm expect another, so that the body runs once.
      stm.atomically([&] { stm.store(*result, 0); });
      stm.atomically(body);
    } catch (const std::runtime_error&) {
      EXPECT_FALSE(commits);
    }
    stm.quiesce();
    EXPECT_EQ(stm.load(*result), commits ? 2 : 0);
    EXPECT_EQ(live, 0);
  }
}

TEST_ON_EVERY_STM(Ownership, AVariableMayEndWhileATransactionThatHasLetGoOfItRuns) {
  std::atomic<int> live = 2;
  auto number = stm.number();
  auto owner = stm.owner(when_destroyed([&] { --live; }));
  Stalled stalled(stm, [&] {
    stm.add(*number, 1);
    stm.store(*owner, when_destroyed([&] { --live; }));
  });
  number.reset();
  owner.reset();
  stalled.end();
  stm.quiesce();
  EXPECT_EQ(live, 0);
}

TEST_ON_EVERY_STM(Ownership, AVariableThatHasEndedMayStillBeNotedForATransactionThatBeganLater) {
  if (stm.name != "imbs-raynal") return;
  std::atomic<bool> destroyed = false;
  const auto shared = stm.number(), unrelated = stm.number();
  auto owner = stm.owner();
  Stalled writer(stm, [&] {
    stm.store(*shared, 1);
    stm.store(*owner, when_destroyed([&] { destroyed = true; }));
  });
  std::thread([&] { owner.reset(); }).join();
  Stalled reader(stm, [&] { stm.load(*shared); });
  writer.end();
  EXPECT_TRUE(eventually([&] { return stm.load(*unrelated) == 0 && destroyed; }));
  // The reader now locks the cell to take its name out. Freed memory fails a sanitizer, or seems locked.
  reader.end();
}

TEST_ON_EVERY_STM(Ownership, SharedNodesAndPrivateVariablesSurviveContention) {
  const auto head = stm.owner();
  const auto next_of = [](const Owned& node) -> OwnerVar& { return *static_cast<OwnerVar*>(node.get()); };
  const auto shared = stm.number();
  std::vector<std::jthread> threads(3);
  for (auto& thread : threads) {
    thread = std::jthread([&] {
      for (int round = 0; round < 200; ++round) {
        const auto local = stm.number();
        stm.atomically([&] {
          const Owned node = stm.owner();
          stm.store(*local, stm.load(*shared));
          stm.store(next_of(node), stm.load(*head));
          stm.store(*head, node);
          if (round % 16 == 0) std::this_thread::yield();
          stm.add(*shared, 1);
        });
        stm.atomically([&] {
          if (const Owned first = stm.load(*head)) stm.store(*head, stm.load(next_of(first)));
        });
      }
    });
  }
  threads.clear();
  EXPECT_EQ(stm.load(*shared), 600);
  EXPECT_EQ(stm.load(*head), nullptr);
}

}  // namespace
}  // namespace stmexp::test
