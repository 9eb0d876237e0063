#include <stmexp/library/blocking.hpp>

#include <algorithm>

#include <stmexp/core/word.hpp>

namespace stmexp {
namespace {

// A waiter starts watching and then reads; a writer writes and then looks for watchers. With this fence
// between each pair of steps, one sees the other. No data relies on it, so ThreadSanitizer may ignore it.
void order_store_before_load() {
#if defined(__SANITIZE_THREAD__) && !defined(__clang__)
#pragma GCC diagnostic ignored "-Wtsan"
#endif
  __atomic_thread_fence(__ATOMIC_SEQ_CST);
}

}  // namespace

std::size_t WaitingRoom::bucket_of(const void* address) {
  return ((word_of(address) * 0x9E3779B97F4A7C15U) >> 32) % kBuckets;
}

WaitingRoom::Waiter::Waiter(WaitingRoom& room) : room_(room) {
  const std::lock_guard guard(room_.mutex_);
  room_.waiters_.push_back(this);
}

WaitingRoom::Waiter::~Waiter() {
  const std::lock_guard guard(room_.mutex_);
  std::erase(room_.waiters_, this);
  for (std::size_t bucket = 0; bucket < kBuckets; ++bucket) {
    if (watched_[bucket]) room_.watchers_[bucket].fetch_sub(1, std::memory_order_relaxed);
  }
}

void WaitingRoom::Waiter::wait(Addresses read) {
  std::unique_lock guard(room_.mutex_);
  bool all_watched = true;
  for (const void* address : read) {
    const std::size_t bucket = bucket_of(address);
    if (watched_[bucket]) continue;
    watched_[bucket] = true;
    room_.watchers_[bucket].fetch_add(1, std::memory_order_relaxed);
    all_watched = false;
  }
  if (all_watched) wake_up_.wait(guard, [this] { return woken_; });
  woken_ = false;
  order_store_before_load();
}

void WaitingRoom::announce(Addresses written) {
  if (written.empty()) return;
  order_store_before_load();
  const auto is_watched = [this](const void* address) {
    return watchers_[bucket_of(address)].load(std::memory_order_relaxed) != 0;
  };
  if (std::none_of(written.begin(), written.end(), is_watched)) return;
  std::bitset<kBuckets> changed;
  for (const void* address : written) changed[bucket_of(address)] = true;
  const std::lock_guard guard(mutex_);
  for (Waiter* waiter : waiters_) {
    if ((waiter->watched_ & changed).none()) continue;
    waiter->woken_ = true;
    waiter->wake_up_.notify_one();
  }
}

}  // namespace stmexp
