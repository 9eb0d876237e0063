#pragma once

#include <stmexp/core/memory.hpp>

namespace stmexp::perf {

inline constexpr unsigned kOperations = 8;

[[gnu::always_inline]] inline Word operate(Word& word, unsigned operation, Role role) {
  const NativeMemory memory;
  Word expected = 0;
  if (operation == 0) return memory.load(word, acquire, role);
  if (operation == 1) return memory.compare_exchange(word, expected, 1, acq_rel, role) ? 1 : 0;
  if (operation == 2) return memory.exchange(word, 1, seq_cst, role);
  if (operation == 3) return memory.fetch_add(word, 1, seq_cst, role);
  if (operation == 4) return memory.fetch_sub(word, 1, release, role);
  if (operation == 5) return memory.fetch_or(word, 1, acquire, role);
  if (operation == 6) return memory.fetch_and(word, 1, relaxed, role);
  memory.store(word, 1, release, role);
  return 0;
}

/// The same, compiled with optimisation and a constant role.
Word operate_optimised(Word& word, unsigned operation, Role role);

}  // namespace stmexp::perf
