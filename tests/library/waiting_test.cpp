// Sleeping, starving and running alone.
#include <unistd.h>

#include <fstream>
#include <mutex>

#include <stmexp/library/usage_error.hpp>

#include "scenes.hpp"

namespace stmexp::test {
namespace {

TEST_ON_EVERY_STM(Waiting, ASleeperRunsAgainOnlyWhenSomethingThatItReadIsWritten) {
  std::vector<std::unique_ptr<NumberVar>> jobs(1500), unrelated(200);
  for (auto* variables : {&jobs, &unrelated}) {
    for (auto& variable : *variables) variable = stm.number();
  }
  const auto replaced = stm.owner();
  std::atomic<int> sleeps = 0;
  std::jthread sleeper([&] {
    stm.atomically([&] {
      // What it wrote itself it does not depend on.
      stm.store(*unrelated.front(), 1);
      stm.load(*unrelated.front());
      stm.store(*replaced, nullptr);
      for (const auto& job : jobs) {
        if (stm.load(*job) != 0) return;
      }
      stm.on_abort([&] { ++sleeps; });
      stm.retry();
    });
  });
  ASSERT_TRUE(eventually([&] { return sleeps != 0; }));
  for (auto& variable : unrelated) stm.store(*variable, 2);
  stm.store(*replaced, std::make_shared<int>());
  stm.atomically([&] { stm.or_else([&] { stm.store(*jobs.back(), 1), stm.retry(); }, [] {}); });
  std::this_thread::sleep_for(5ms);
  EXPECT_EQ(sleeps, 1);
  stm.irrevocably([&] { stm.store(*jobs.back(), 1); });
}

TEST_ON_EVERY_STM(Waiting, NoWakeUpIsLostAlsoAfterThreadsHaveStoppedFencing) {
  const auto turn = stm.number();
  const auto play = [&](long side) {
    const auto own = stm.number();
    for (int round = 0; round < 100; ++round) {
      for (int alone = 0; round == 0 && alone < 1600; ++alone) stm.load(*own);
      stm.atomically([&] {
        if (stm.load(*turn) % 2 != side) stm.retry();
        stm.add(*turn, 1);
      });
    }
  };
  std::thread other(play, 1);
  play(0);
  other.join();
  EXPECT_EQ(stm.load(*turn), 200);
}

TEST_ON_EVERY_STM(Waiting, ADeadlineOrAStopEndsTheSleepAndTheCallReturns) {
  const auto never = stm.number(), noise = stm.number(), result = stm.number();
  const auto start = std::chrono::steady_clock::now();
  {
    // Being woken again and again does not move the deadline.
    const Rival rival(stm, *noise);
    stm.atomically([&] {
      stm.load(*noise);
      stm.or_else([&] { stm.retry_for(1h), stm.store(*result, 1); },
                  [&] { stm.retry_for(10ms), stm.store(*result, 2); });
    });
  }
  EXPECT_GE(std::chrono::steady_clock::now() - start, 10ms);
  EXPECT_EQ(stm.load(*result), 2);

  std::atomic<bool> asleep = false;
  std::jthread waiter([&](const std::stop_token& stop) {
    stm.atomically([&] {
      stm.on_abort([&] { asleep = true; });
      if (stm.load(*never) == 0) stm.retry(stop);
      stm.store(*result, 3);
    });
  });
  is_raised(asleep);
  EXPECT_EQ(stm.load(*result), 2);
  waiter = {};
  EXPECT_EQ(stm.load(*result), 3);
}

TEST_ON_EVERY_STM(Waiting, ForASlowWriterDoesNotStopUnrelatedTransactions) {
  if (stm.serial) return;
  const auto contended = stm.number(), unrelated = stm.number();
  Stalled slow(stm, [&] { stm.store(*contended, 1); });
  std::jthread reader([&] { stm.load(*contended); });
  std::jthread writer([&] { stm.add(*contended, 0); });
  std::jthread alone([&] { stm.irrevocably([] {}); });
  for (int round = 0; round < 30; ++round) {
    stm.add(*unrelated, 1);
    std::this_thread::sleep_for(1ms);
  }
  slow.end();
  EXPECT_EQ(stm.load(*unrelated), 30);
}

bool is_asleep(pid_t thread) {
  std::string status;
  std::getline(std::ifstream("/proc/self/task/" + std::to_string(thread) + "/stat"), status);
  return status.find(") S ") != std::string::npos;
}

TEST_ON_EVERY_STM(Waiting, ForASlowTransactionLeavesTheProcessorToOthers) {
  const auto contended = stm.number();
  Stalled slow(stm, [&] { stm.add(*contended, 1); });
  std::atomic<pid_t> thread = 0;
  std::atomic<bool> done = false;
  const std::jthread writer([&] {
    thread = gettid();
    stm.add(*contended, 1);
    done = true;
  });
  int times_asleep = 0;
  EXPECT_TRUE(eventually([&] { return done || (is_asleep(thread) && ++times_asleep == 10); }));
  slow.end();
}

// Under permi and 2plsf it is the protocol that makes such an attempt wait, for the slow one.
TEST_ON_EVERY_STM(Waiting, AStarvingTransactionThatIsNotAloneLetsTheOthersGoOnWhileItWaits) {
  if (stm.name != "norec") return;
  const auto hot = stm.number();
  const Stalled slow(stm, [] {});
  std::vector<std::jthread> rivals;
  stm.atomically([&] {
    const long seen = stm.load(*hot);
    if (rivals.size() < 18) {
      const auto done = std::make_shared<std::atomic<bool>>();
      rivals.emplace_back([&, done] { stm.add(*hot, 1), *done = true; });
      EXPECT_TRUE(is_raised(*done));
    }
    stm.store(*hot, seen + 1);
  });
  EXPECT_EQ(stm.load(*hot), 19);
}

TEST_ON_EVERY_STM(Waiting, ALongTransactionFinishesThoughItsHandlersRunTransactionsAndTakeLocks) {
  const auto hot = stm.number(), result = stm.number(), aborts = stm.number();
  const Rival rival(stm, *hot);
  std::mutex log;
  const std::jthread logger([&](const std::stop_token& stop) {
    for (; !stop.stop_requested(); std::this_thread::sleep_for(200us)) {
      const std::lock_guard guard(log);
      std::this_thread::sleep_for(200us);
      stm.load(*aborts);
    }
  });
  int attempts = 0;
  stm.atomically([&] {
    ASSERT_LT(++attempts, 100);
    stm.on_abort([&] {
      const std::lock_guard guard(log);
      stm.add(*aborts, 1);
      rival.let_commit();
    });
    const long seen = stm.load(*hot);
    rival.let_commit();
    stm.store(*result, seen);
  });
  EXPECT_EQ(stm.load(*aborts), attempts - 1);
}

TEST_ON_EVERY_STM(Irrevocable, RunsOnceAmongRivals) {
  const auto hot = stm.number(), copy = stm.number();
  const Rival rival(stm, *hot);
  int outputs = 0;
  const Action output = [&] {
    ++outputs;
    const long seen = stm.load(*hot);
    std::this_thread::sleep_for(200us);
    stm.store(*copy, seen);
    stm.add(*hot, 1);
    EXPECT_EQ(stm.load(*hot), seen + 1);
  };
  for (int round = 0; round < 5; ++round) {
    rival.let_commit();
    stm.irrevocably(output);
    stm.atomically([&] { stm.add(*hot, 1), stm.irrevocably(output); });
    stm.atomically([&] { stm.become_irrevocable(), output(); });
  }
  EXPECT_EQ(outputs, 15);
  EXPECT_THROW(stm.irrevocably([&] { stm.store(*copy, -stm.load(*hot)), stm.retry(); }), UsageError);
  EXPECT_GE(stm.load(*copy), 0);
}

TEST_ON_EVERY_STM(Signals, AnAbortMeansTheSameSwallowedWrappedOrMetByADestructor) {
  if (stm.readers_block) return;
  for (const bool wraps : {false, true}) {
    const auto x = stm.number(), y = stm.number(), sum = stm.number(), guarded = stm.number();
    const auto text = stm.owner(std::make_shared<int>(7));
    bool interfered = false, second_branch = false;
    stm.atomically([&] {
      stm.store(*sum, 0);
      const Action first_branch = [&] {
        const long first = stm.load(*x);
        if (!std::exchange(interfered, true))
          std::thread([&] { stm.atomically([&] { stm.store(*x, 1), stm.store(*y, 1); }); }).join();
        try {
          const Owned guard = when_destroyed([&] {
            if (std::uncaught_exceptions() == 0) return;
            EXPECT_EQ(*static_cast<int*>(stm.load(*text).get()), 7);
            stm.add(*guarded, 1);
          });
          stm.load(*y);
        } catch (...) {
          if (wraps) std::throw_with_nested(std::runtime_error("wrapped"));
        }
        const long second = stm.load(*y);
        EXPECT_EQ(first, second);
        stm.store(*sum, first + second);
      };
      try {
        stm.or_else(first_branch, [&] { second_branch = true; });
      } catch (const std::exception&) {
        ADD_FAILURE() << "the wrapper got out of its branch";
      }
    });
    EXPECT_FALSE(second_branch);
    EXPECT_EQ(stm.load(*sum), 2);
    EXPECT_EQ(stm.load(*guarded), 0);
  }
}

}  // namespace
}  // namespace stmexp::test
