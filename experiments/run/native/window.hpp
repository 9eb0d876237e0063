#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <optional>

#include <stmexp/core/memory.hpp>

namespace stmexp::native {

using Instant = std::chrono::steady_clock::time_point;

/// A stretch of time in which the workers run. The last to arrive opens it; the coordinator closes it.
class Window {
 public:
  explicit Window(unsigned workers) : missing_(workers) {}

  /// A worker waits for the others. It spins, so that all start within microseconds, on cores that are awake.
  void enter() {
    if (missing_.fetch_sub(1, std::memory_order_relaxed) == 1) {
      const std::lock_guard lock(mutex_);
      opened_ = std::chrono::steady_clock::now();
      changed_.notify_one();
    }
    for (unsigned turns = 0; missing_.load(std::memory_order_relaxed) != 0 && !closed();)
      NativeMemory::spin(turns);
  }

  /// The coordinator sleeps until the window has been open that long, or is closed.
  void close_after(std::chrono::nanoseconds length) {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return opened_ || closed(); });
    if (opened_) changed_.wait_until(lock, *opened_ + length, [&] { return closed(); });
    stop_.store(true, std::memory_order_relaxed);
  }

  /// At once, even if it never opened.
  void close() {
    const std::lock_guard lock(mutex_);
    stop_.store(true, std::memory_order_relaxed);
    changed_.notify_one();
  }

  [[nodiscard]] const std::atomic<bool>& stop() const { return stop_; }

 private:
  // The flag and the count publish no data, so they are relaxed. They must be: ThreadSanitizer lets threads
  // that spin on an acquiring load starve the store that they wait for.
  [[nodiscard]] bool closed() const { return stop_.load(std::memory_order_relaxed); }

  // Workers read this between transactions, so nothing that is written meanwhile may share its lines.
  alignas(kIsolation) std::atomic<bool> stop_ = false;
  alignas(kIsolation) std::atomic<unsigned> missing_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::optional<Instant> opened_;
};

}  // namespace stmexp::native
