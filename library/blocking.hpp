// Puts a transaction that called retry() to sleep until another commits a write to something that it read.
// Variables are known here only by a hash of their address, so a wake-up may be spurious, but none is lost.
#pragma once

#include <array>
#include <atomic>
#include <bitset>
#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <span>
#include <vector>

namespace stmexp {

class WaitingRoom {
  static constexpr std::size_t kBuckets = 1024;

 public:
  using Addresses = std::span<const void* const>;

  /// One blocked call of `atomically`.
  class Waiter {
   public:
    explicit Waiter(WaitingRoom& room);
    Waiter(const Waiter&) = delete;
    Waiter& operator=(const Waiter&) = delete;
    ~Waiter();

    /// Called after each attempt that ended in retry(), with what it read. Sleeps only if all of that was
    /// watched before the attempt began; otherwise starts watching it, and returns for one more attempt.
    void wait(Addresses read);

   private:
    friend WaitingRoom;

    WaitingRoom& room_;
    std::bitset<kBuckets> watched_;
    bool woken_ = false;
    std::condition_variable wake_up_;
  };

  /// Called after a commit. Writes nothing shared unless somebody watches one of these.
  void announce(Addresses written);

 private:
  static std::size_t bucket_of(const void* address);

  std::array<std::atomic<std::uint32_t>, kBuckets> watchers_{};
  std::mutex mutex_;
  std::vector<Waiter*> waiters_;
};

}  // namespace stmexp
