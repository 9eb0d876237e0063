// Compiled without -fgnu-tm, which would give these functions transactional clones.
#include <atomic>
#include <cstdlib>
#include <new>

static std::atomic<long> blocks{0};

void unsafe_step() noexcept {}

long live_blocks() noexcept {
  return blocks;
}

void* operator new(std::size_t bytes) {
  void* const block = std::malloc(bytes);
  if (block == nullptr) throw std::bad_alloc();
  ++blocks;
  return block;
}

void operator delete(void* block) noexcept {
  if (block != nullptr) --blocks;
  std::free(block);
}

void operator delete(void* block, std::size_t /*bytes*/) noexcept {
  operator delete(block);
}
