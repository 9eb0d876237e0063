// A test-and-test-and-set lock on a word of shared memory, 0 when free. Its steps are inlined, so that their
// role is a constant and costs nothing to mark.
#pragma once

#include <algorithm>
#include <cstdint>

#include <stmexp/core/lock_wait.hpp>
#include <stmexp/core/memory.hpp>

namespace stmexp {

template <class Memory>
[[gnu::always_inline]] inline bool try_spin_lock(const Memory& memory, Word& lock,
                                                 Role role = Role::metadata) {
  Word expected = 0;
  return memory.compare_exchange(lock, expected, 1, acquire, role);
}

template <class Memory>
[[gnu::always_inline]] inline void spin_lock(const Memory& memory, Word& lock, Role role = Role::metadata,
                                             std::uint64_t longest_pause = 0) {
  std::uint64_t nanoseconds = 16;
  for (unsigned turns = 0; !try_spin_lock(memory, lock, role);) {
    while (memory.load(lock, relaxed, role) != 0) {
      memory.spin(turns);
      nanoseconds = std::min(2 * nanoseconds, longest_pause);
      if (nanoseconds != 0) memory.delay(nanoseconds);
    }
  }
}

namespace detail {
template <class Memory>
[[gnu::noinline]] void await_spin_lock(Memory memory, Contention policy, Word& lock) {
  LockWait<Memory> wait(memory, policy);
  do {
    while (memory.load(lock, relaxed, Role::metadata) != 0) wait.turn();
  } while (!try_spin_lock(memory, lock));
}
}  // namespace detail

/// How a protocol takes a lock: `spin_lock(this->lock_wait(), lock)` waits as `contention` says.
template <class Memory>
[[gnu::always_inline]] inline void spin_lock(LockWait<Memory> wait, Word& lock) {
  if (!try_spin_lock(wait.memory(), lock)) [[unlikely]]
    detail::await_spin_lock(wait.memory(), wait.policy(), lock);
}

/// Backs off whatever `contention` says. For a lock that all threads want. Without backoff every release
/// would send them all to its line, and a queue lock would stall on a waiter that is descheduled.
template <class Memory>
void spin_lock_with_backoff(const Memory& memory, Word& lock) {
  spin_lock(memory, lock, Role::metadata, 32'768);
}

template <class Memory>
[[gnu::always_inline]] inline void spin_unlock(const Memory& memory, Word& lock, Role role = Role::metadata) {
  memory.store(lock, 0, release, role);
}

}  // namespace stmexp
