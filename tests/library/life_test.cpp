// The ends of threads and of the process, and fork.
#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdlib>

#include "scenes.hpp"

/// ThreadSanitizer would sleep for a second at the exit of each child.
extern "C" [[gnu::visibility("default"), gnu::no_sanitize_thread]] const char*
__tsan_default_options() {  // NOLINT(bugprone-reserved-identifier,readability-identifier-naming)
  return "atexit_sleep_ms=0";
}

namespace stmexp::test {
namespace {

/// The exit status of a child that does that, or minus the signal that ended it.
int status_of_child(const Action& action) {
  std::fflush(nullptr);
  const pid_t child = fork();
  if (child == 0) {
    alarm(60);
    action();
    _exit(100);
  }
  int status = 0;
  waitpid(child, &status, 0);
  return WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status);
}

/// Runs after the library's exit handlers, which are registered later.
struct AtStaticEnd {
  ~AtStaticEnd() {
    if (action) action();
  }
  Action action;
} at_static_end;

TEST_ON_EVERY_STM(Life, ThreadLocalAndKeyDestructorsMayRunTransactions) {
  const auto total = stm.number();
  const Action add = [&] { stm.add(*total, 1); };
  pthread_key_t key{};
  pthread_key_create(&key, [](void* action) { (*static_cast<const Action*>(action))(); });
  // More threads than seats, for one protocol: seats are the same for all.
  const int threads = stm.name == "sser" ? 4200 : 10;
  for (int thread = 0; thread < threads; ++thread) {
    std::thread([&] {
      thread_local const Owned early = when_destroyed(add);
      add();
      thread_local const Owned late = when_destroyed(add);
      pthread_setspecific(key, &add);
    }).join();
  }
  pthread_key_delete(key);
  EXPECT_EQ(stm.load(*total), 4 * threads);
}

TEST_ON_EVERY_STM(Life, ExitInABodyUndoesItBeforeAnyDestructorLooks) {
  for (const bool alone : {false, true}) {
    const auto from = stm.number(100), handled = stm.number();
    const Action half_a_transfer = [&] {
      stm.add(*from, -10);
      stm.on_abort([&] { stm.store(*handled, 1); });
      stm.atomically([] { std::exit(1); });
    };
    const auto program = [&] {
      at_static_end.action = [&] { _exit(stm.load(*from) == 100 && stm.load(*handled) == 1 ? 0 : 2); };
      alone ? stm.irrevocably(half_a_transfer) : stm.atomically(half_a_transfer);
    };
    EXPECT_EQ(status_of_child(program), 0);
  }
}

TEST_ON_EVERY_STM(Life, ExitInABodyUndoesItBeforeTheNewestThreadLocalLooks) {
  const auto from = stm.number(100);
  const auto program = [&] {
    stm.atomically([&] {
      stm.add(*from, -10);
      thread_local const Owned saver = when_destroyed([&] { _exit(stm.load(*from) == 100 ? 0 : 2); });
      std::exit(1);
    });
  };
  EXPECT_EQ(status_of_child(program), 0);
}

TEST_ON_EVERY_STM(Life, ANormalExitDestroysAllGarbage) {
  if (stm.serial) return;
  const auto program = [&] {
    std::atomic<int> live = 2;
    const auto first = stm.owner(when_destroyed([&] { --live; }));
    const auto second = stm.owner(when_destroyed([&] { --live; }));
    std::atomic<bool> inside = false, exiting = false;
    std::thread([&] {
      stm.atomically([&] { inside = true, is_raised(exiting), std::this_thread::sleep_for(5ms); });
      pause();
    }).detach();
    is_raised(inside);
    stm.store(*first, nullptr);
    at_static_end.action = [&] {
      const int before = live;
      stm.store(*second, nullptr);
      _exit(before == 1 && live == 0 ? 0 : 2);
    };
    exiting = true;
    std::exit(1);
  };
  EXPECT_EQ(status_of_child(program), 0);
}

TEST_ON_EVERY_STM(Life, ACancelledOrExitingThreadUndoesItsTransaction) {
  enum Way : std::uint8_t { cancelled_in_body, cancelled_asleep, exits };
  for (const Way way : {cancelled_in_body, cancelled_asleep, exits}) {
    const auto value = stm.number();
    std::atomic<bool> inside = false, handled = false;
    Action work = [&] {
      stm.atomically([&] {
        stm.add(*value, 1);
        stm.on_abort([&] { handled = true; });
        inside = true;
        if (way == cancelled_asleep) stm.retry();
        stm.or_else(
            [&] {
              if (way == exits) pthread_exit(nullptr);
              for (;; pthread_testcancel()) std::this_thread::yield();
            },
            [] {});
      });
    };
    pthread_t thread{};
    pthread_create(
        &thread, nullptr, [](void* action) -> void* { return (*static_cast<Action*>(action))(), nullptr; },
        &work);
    is_raised(inside);
    if (way != exits) pthread_cancel(thread);
    pthread_join(thread, nullptr);
    EXPECT_TRUE(handled);
    stm.irrevocably([&] { stm.add(*value, 10); });
    EXPECT_EQ(stm.load(*value), 10);
  }
}

TEST_ON_EVERY_STM(Life, AChildOfForkUsesItsOwnVariablesWhateverOtherThreadsWereDoing) {
  const auto theirs = stm.number(), idle = stm.number();
  stm.store(*idle, 7);
  std::jthread sleeper(
      [&](const std::stop_token& stop) { stm.atomically([&] { stm.load(*idle), stm.retry(stop); }); });
  const auto child = [&] {
    bool destroyed = false;
    const auto own = stm.number();
    const auto owner = stm.owner(when_destroyed([&] { destroyed = true; }));
    stm.add(*own, 1);
    stm.irrevocably([&] { stm.add(*own, 1); });
    stm.store(*owner, nullptr);
    stm.quiesce();
    _exit(destroyed && stm.load(*own) == 2 ? 0 : 1);
  };
  for (const bool alone : {false, true}) {
    const Stalled stalled(stm, [&] {
      stm.add(*theirs, 1);
      if (alone) stm.become_irrevocable();
    });
    EXPECT_EQ(status_of_child(child), 0);
  }
  const Rival rival(stm, *theirs);
  for (int round = 0; round < 3; ++round) EXPECT_EQ(status_of_child(child), 0);
}

}  // namespace
}  // namespace stmexp::test
