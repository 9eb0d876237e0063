#pragma once

#include <atomic>
#include <mutex>
#include <string>
#include <vector>

#include <stmexp/core/runtime.hpp>
#include <stmexp/library/blocking.hpp>
#include <stmexp/library/usage_error.hpp>

namespace stmexp {

/// Lets a starving transaction run alone. While one holds it no other attempt begins; those under way end
/// soon, and after them nothing can abort the holder. It only schedules, so its flag may be relaxed.
class Fallback {
 public:
  void acquire() {
    mutex_.lock();
    held_.store(true, std::memory_order_relaxed);
  }
  void release() {
    held_.store(false, std::memory_order_relaxed);
    mutex_.unlock();
  }
  [[nodiscard]] bool held() const { return held_.load(std::memory_order_relaxed); }
  void wait_for_holder() { const std::lock_guard guard(mutex_); }

 private:
  alignas(kIsolation) std::atomic<bool> held_{false};
  alignas(kIsolation) std::mutex mutex_;
};

/// All that the threads of a process share for one protocol and clock.
template <template <class> class ProtocolOf, template <class> class ClockOf>
class Domain {
 public:
  using Engine = ProtocolOf<NativeMemory>;

  /// Threads that are alive and have run a transaction. A thread's place is reused after it exits.
  static constexpr unsigned kMostThreads = 4096;

  /// Never destroyed, because threads and static destructors may run transactions after main returns.
  static Domain& instance() {
    static auto* const domain = new Domain;
    return *domain;
  }

  Transaction<Engine>& join() {
    const std::lock_guard guard(mutex_);
    if (vacant_.empty()) {
      if (ever_joined_ == kMostThreads)
        throw UsageError("more than 4,096 live threads have run transactions");
      vacant_.push_back(ever_joined_++);
    }
    Transaction<Engine>& transaction = runtime_.attach(vacant_.back(), {});
    vacant_.pop_back();
    return transaction;
  }

  void leave(const Transaction<Engine>& transaction) {
    const std::lock_guard guard(mutex_);
    runtime_.detach(transaction.thread);
    vacant_.push_back(transaction.thread);
  }

  Fallback fallback;
  WaitingRoom waiting_room;

 private:
  Domain() : Domain(parameters()) {}
  explicit Domain(const Parameters& values)
      : runtime_(setup(values), make_clock<ClockOf, NativeMemory>(setup(values))) {}

  Setup setup(const Parameters& values) { return {arena_, std::vector<Seat>(kMostThreads), values}; }

  static Parameters parameters() {
    const ProtocolInfo protocol = Engine::info();
    const ClockInfo clock = ClockOf<NativeMemory>::info();
    Parameters values;
    values.add_defaults(protocol.parameters);
    values.add_defaults(clock.parameters);
    if (protocol.traits.has(ProtocolTrait::single_thread) || protocol.traits.has(ProtocolTrait::check_only)) {
      throw UsageError(protocol.name + " is for experiments only");
    }
    if (!clock.guarantees(values).has_all(protocol.needs)) {
      throw UsageError(protocol.name + " cannot run on the clock " + clock.name + "; try " +
                       protocol.default_clock);
    }
    return values;
  }

  HeapArena arena_;
  Runtime<Engine> runtime_;
  std::mutex mutex_;
  std::vector<unsigned> vacant_;
  unsigned ever_joined_ = 0;
};

}  // namespace stmexp
