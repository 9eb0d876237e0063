#include <stmexp/library/itm/stacks.hpp>

#include <pthread.h>

#include <algorithm>

namespace stmexp::itm {

void Stacks::count_chunks(const Stack& stack, int change) {
  if (stack.low == stack.high) return;
  for (Word chunk = stack.low >> kChunkBits; chunk <= (stack.high - 1) >> kChunkBits; ++chunk) {
    std::uint8_t& count = stacks_in_chunk_[chunk % kChunks];
    // A count that has reached its limit stays there.
    if (count != UINT8_MAX)
      __atomic_store_n(&count, static_cast<std::uint8_t>(count + change), __ATOMIC_RELAXED);
  }
}

void Stacks::add(unsigned seat) {
  void* base = nullptr;
  std::size_t size = 0;
  // If it is unknown, the stack stays empty, and the thread's transactions run serially.
  if (pthread_attr_t attributes; pthread_getattr_np(pthread_self(), &attributes) == 0) {
    pthread_attr_getstack(&attributes, &base, &size);
    pthread_attr_destroy(&attributes);
  }
  // Without a limit, the main thread's stack is said to reach down to the heap.
  constexpr std::size_t kLargest = std::size_t{4} << 30;
  const Word high = (word_of(base) + size) / sizeof(Word) * sizeof(Word);
  Stack& stack = stacks_[seat];
  stack.margin = 0;
  stack.low = high - std::min(size, kLargest) / sizeof(Word) * sizeof(Word);
  stack.high = high;
  stack.shared_from = high;
  count_chunks(stack, 1);
  if (seat >= seats_in_use_) seats_in_use_ = seat + 1;
  ++generation_;
}

void Stacks::remove(unsigned seat) {
  Stack& stack = stacks_[seat];
  count_chunks(stack, -1);
  stack.shared_from = 0;
}

void Stacks::share(Word address) {
  for (Stack& stack : stacks_.first(seats_in_use_)) {
    if (address < stack.low || address >= stack.shared_from) continue;
    stack.shared_from = address - std::min(stack.margin, address - stack.low);
    stack.margin = 2 * stack.margin + sizeof(Word);
  }
}

bool Stacks::is_private(Word address, OpenRange& known) const {
  const Word generation = generation_;
  if (known.generation == generation && address >= known.begin && address < known.end) return false;
  OpenRange open{0, ~Word{0}, generation};
  for (const Stack& stack : stacks_.first(seats_in_use_)) {
    const Word shared_from = stack.shared_from;
    const Word low = stack.low;
    if (shared_from <= low) continue;
    if (address >= low && address < shared_from) return true;
    if (address < low) {
      open.end = std::min(open.end, low);
    } else {
      open.begin = std::max(open.begin, shared_from);
    }
  }
  known = open;
  return false;
}

}  // namespace stmexp::itm
