// The threads' stacks. GCC mixes barriers with plain accesses on local variables, as when it passes a
// structure by value, so a thread writes its own stack in place and keeps an undo log. But a local variable
// may also be shared. The first transaction that reaches into another thread's stack restarts, and from that
// address up the stack goes through the protocol for all threads.
#pragma once

#include <atomic>
#include <cstdint>
#include <span>

#include <stmexp/core/arena.hpp>

namespace stmexp::itm {

struct Stack {
  std::atomic<Word> low;
  std::atomic<Word> high;
  /// Lowered only while no transaction runs, or by the owner between two of its own.
  std::atomic<Word> shared_from;
  Word margin;  ///< grows with each lowering, so that a walk down an array does not restart at every step
};

/// Addresses that are on no stack, or on the shared part of one.
struct OpenRange {
  Word begin = 0;
  Word end = 0;
  Word generation = 0;
};

class Stacks {
 public:
  Stacks(Arena& arena, unsigned seats) : stacks_(arena.array<Stack>(seats, "stacks")) {}

  /// False for nearly every address that is on no stack. Every barrier asks.
  [[gnu::always_inline]] static bool may_hold(Word address) {
    return __atomic_load_n(&stacks_in_chunk_[chunk_of(address)], __ATOMIC_RELAXED) != 0;
  }

  Stack& operator[](unsigned seat) { return stacks_[seat]; }

  // These three are called by one thread at a time.

  /// The caller's stack. Transactions that are under way may not notice it.
  void add(unsigned seat);
  void remove(unsigned seat);
  /// No transaction may be running.
  void share(Word address);

  /// Whether the address is on the private part of a stack. `known` spares the caller most searches.
  bool is_private(Word address, OpenRange& known) const;

 private:
  static constexpr unsigned kChunkBits = 16;
  static constexpr Word kChunks = Word{1} << 22;

  static Word chunk_of(Word address) { return (address >> kChunkBits) % kChunks; }
  static void count_chunks(const Stack& stack, int change);

  static inline constinit std::uint8_t stacks_in_chunk_[kChunks] = {};

  std::span<Stack> stacks_;
  std::atomic<unsigned> seats_in_use_{0};
  std::atomic<Word> generation_{1};
};

}  // namespace stmexp::itm
