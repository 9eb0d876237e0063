#pragma once

#include <algorithm>
#include <cstdint>

#include <stmexp/core/setup.hpp>

namespace stmexp {

/// One wait for something that another transaction holds. Every protocol waits through this class, so that a
/// ranking of protocols is not one of their spin loops.
///
/// Under `immediate` it looks again as soon as it can. Under `backoff` it pauses between looks, for 32 ns at
/// first and twice as long each time; otherwise every release sends all the waiters to the lock's line.
template <class Memory>
class LockWait {
 public:
  LockWait(Memory memory, Contention policy)
      : memory_(memory), pause_(policy == Contention::backoff ? kFirstPause : 0) {}

  /// Between two looks, when only another thread's write to a word just looked at can end the wait.
  [[gnu::noinline]] void turn() {
    // A modelled thread sleeps in spin(), which must not keep its pause from growing as a real one's does.
    if (pause_ == 0 || pause_ == kLongestPause) memory_.spin(turns_);
    if (pause_ != 0) pause(pause_);
  }

  /// Between two looks of a wait that ends by itself after `limit_ns`. Returns false once that has passed.
  [[gnu::noinline]] bool turn_within(std::uint64_t limit_ns) {
    if (waited_ >= limit_ns) return false;
    pause(std::min(std::max(pause_, kFirstPause), limit_ns - waited_));
    return true;
  }

  [[nodiscard]] const Memory& memory() const { return memory_; }
  [[nodiscard]] Contention policy() const {
    return pause_ == 0 ? Contention::immediate : Contention::backoff;
  }

 private:
  static constexpr std::uint64_t kFirstPause = 32;
  static constexpr std::uint64_t kLongestPause = 32'768;

  void pause(std::uint64_t nanoseconds) {
    memory_.delay(nanoseconds);
    waited_ += nanoseconds;
    pause_ = std::min(2 * pause_, kLongestPause);
  }

  [[no_unique_address]] Memory memory_;
  unsigned turns_ = 0;
  std::uint64_t pause_;  ///< 0 under `immediate`
  std::uint64_t waited_ = 0;
};

}  // namespace stmexp
