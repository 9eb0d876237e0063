// What the tests on every protocol share.
#pragma once

#include <gmock/gmock.h>

#include <atomic>
#include <chrono>
#include <thread>

#include "harness/any_stm.hpp"

/// A test whose body runs once for each protocol, as `stm`.
#define TEST_ON_EVERY_STM(suite, name_of_test)         \
  void suite##name_of_test(AnyStm& stm);               \
  TEST(suite, name_of_test) {                          \
    for (const auto& stm : *stmexp_test_every_stm()) { \
      SCOPED_TRACE(stm->name);                         \
      suite##name_of_test(*stm);                       \
    }                                                  \
  }                                                    \
  void suite##name_of_test(AnyStm& stm)

namespace stmexp::test {

using namespace std::chrono_literals;

/// Whether the condition comes true. The limit is only there to turn a hang into a failure.
template <class Condition>
bool eventually(Condition condition) {
  const auto limit = std::chrono::steady_clock::now() + 30s;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > limit) return false;
    std::this_thread::sleep_for(100us);
  }
  return true;
}

inline bool is_raised(const std::atomic<bool>& flag) {
  return eventually([&] { return flag.load(); });
}

/// An object whose destructor does that.
inline Owned when_destroyed(Action action) {
  static char anything;
  return {&anything, [action = std::move(action)](void*) { action(); }};
}

/// A thread that stays in a transaction, after its accesses, until end().
class Stalled {
 public:
  Stalled(AnyStm& stm, Action accesses)
      : thread_([this, &stm, accesses = std::move(accesses)] {
          stm.atomically([&] {
            accesses();
            inside_ = true;
            EXPECT_TRUE(is_raised(released_)) << "the test was held up by the stalled transaction";
          });
        }) {
    is_raised(inside_);
  }
  ~Stalled() { end(); }

  void end() {
    released_ = true;
    if (thread_.joinable()) thread_.join();
  }

 private:
  std::atomic<bool> inside_ = false;
  std::atomic<bool> released_ = false;
  std::thread thread_;
};

/// A thread that increments a variable all the time.
class Rival {
 public:
  Rival(AnyStm& stm, NumberVar& hot)
      : thread_([this, &stm, &hot](const std::stop_token& stop) {
          for (; !stop.stop_requested(); ++commits_) {
            stm.add(hot, 1);
            std::this_thread::sleep_for(20us);
          }
        }) {}

  /// Gives it time for two commits, unless it is being held back.
  void let_commit() const {
    const auto limit = std::chrono::steady_clock::now() + 5ms;
    for (const long before = commits_; commits_ < before + 2 && std::chrono::steady_clock::now() < limit;)
      std::this_thread::sleep_for(50us);
  }

 private:
  std::atomic<long> commits_ = 0;
  std::jthread thread_;
};

}  // namespace stmexp::test
