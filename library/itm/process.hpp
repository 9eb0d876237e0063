#pragma once

#include <pthread.h>

#include <memory>
#include <mutex>
#include <vector>

#include <stmexp/library/itm/bookkeeper.hpp>
#include <stmexp/library/itm/seating.hpp>
#include <stmexp/library/itm/settings.hpp>
#include <stmexp/library/itm/table_arena.hpp>
#include <stmexp/library/itm/thread.hpp>
#include <stmexp/library/itm/variables.hpp>

namespace stmexp::itm {

/// All that the threads share. Made at the first transaction and never destroyed, since threads and static
/// destructors may run transactions after main has returned.
class Process {
 public:
  /// For threads that are alive and have run a transaction.
  static constexpr unsigned kSeats = 4096;

  /// Gives the calling thread a seat, until it exits.
  static Thread& admit();
  /// As the process exits. It waits for no transaction, since one of them may have called exit().
  static void settle_accounts();

  /// The caller is outside any transaction.
  void share_stack(Word address);

  const Settings& settings = Settings::get();
  TableArena arena;
  Presence presence{arena, kSeats};
  Stacks stacks{arena, kSeats};
  Bookkeeper bookkeeper{settings.ledger};

 private:
  Process();

  Thread& seat_caller();
  void vacate(unsigned seat);
  static void thread_exits(void* thread);
  static void before_fork();
  static void after_fork();
  static void after_fork_in_child();

  std::mutex mutex_;  ///< guards the seats and the stacks; taken after the gate is closed
  Seating seating_{settings.cpus, kSeats};
  std::unique_ptr<Engines> engines_;
  std::vector<std::unique_ptr<Thread>> threads_{kSeats};
  pthread_key_t exit_key_{};
  const Agent* agent_;
};

}  // namespace stmexp::itm
