// When, and on which thread, garbage is destroyed.
//
// A thread destroys its own garbage: at once if no attempt is running, and otherwise in batches. Others step
// in only when it has ended or gone quiet, because their callers may hold locks that its destructors take.
#pragma once

#include <atomic>
#include <chrono>
#include <mutex>
#include <span>
#include <vector>

#include <stmexp/library/roster.hpp>

namespace stmexp::detail {

class ThreadRecord;

/// The garbage of one protocol and clock. Nothing is destroyed on a thread that is in an attempt.
class Heap {
 public:
  explicit Heap(Roster& roster) : roster_(roster) {}

  /// Destroys what it can of one bin, waiting that long for running attempts. Returns whether that was all.
  bool collect(ThreadRecord& thread, Bin& bin, const Presence* self, Duration patience = {});
  /// Collects what ended threads have left and, every few milliseconds, the bins of quiet ones.
  void sweep(ThreadRecord& thread, const Presence* self, Duration now);
  /// For a thread that is ending: collects its bin, those that nobody tends, and what the destructors free in
  /// turn. If the process is ending too, every bin.
  void flush(ThreadRecord& thread, const Bin* own);
  /// Waits for all running attempts and flushes; also waits for destructors that other threads are running.
  void quiesce(ThreadRecord& thread);

  /// Takes cells from a thread that has no bin of its own.
  void discard(ThreadRecord& thread, std::span<const Block> blocks);
  /// Memory that is never to be freed, and is no leak.
  void keep(void* memory);

  /// Whether a bin has gathered enough to pay for a look at every thread.
  [[nodiscard]] bool has_batch(const Bin& bin) const;

  void forget_after_fork();

  Bin orphans;

 private:
  template <class Visit>
  void for_each_bin(Visit visit);

  Roster& roster_;
  std::atomic<Duration> swept_at_{};
  std::atomic<Word> hopeless_{0};  ///< attempts up to this epoch have outlasted the exit's patience
  Bin kept_;
};

/// One thread's part in it.
class Collector {
 public:
  Collector(Heap& heap, Roster& roster, Presence& self) : heap_(heap), roster_(roster), self_(self) {}

  /// Takes what a committed transaction has freed.
  void retire(ThreadRecord& thread, std::span<const Block> blocks);
  /// Collects if that is due.
  void tend(ThreadRecord& thread);
  /// Collects, due or not.
  void collect(ThreadRecord& thread, Duration patience = {});

  [[nodiscard]] bool has_garbage() const { return self_.bin.all.blocks.load(std::memory_order_relaxed) != 0; }
  [[nodiscard]] bool has_destructors() const {
    return self_.bin.all.destructors.load(std::memory_order_relaxed) != 0;
  }

 private:
  void pay_for_haste(bool succeeded);
  [[nodiscard]] bool is_due() const;

  Heap& heap_;
  Roster& roster_;
  Presence& self_;
  /// How many more collections of less than a batch it may make before the coarse clock moves.
  unsigned haste_ = 0;
  Word waited_in_vain_for_ = 0;  ///< the epoch that was settled when it last gave up waiting
};

}  // namespace stmexp::detail
