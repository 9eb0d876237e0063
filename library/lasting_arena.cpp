#include <stmexp/library/lasting_arena.hpp>

#include <sys/mman.h>

#include <new>

namespace stmexp::detail {

void* LastingArena::allocate(std::size_t bytes, std::string_view name, std::optional<unsigned> node) {
  constexpr std::size_t kLarge = 4 << 20;
  if (bytes < kLarge) return small_.allocate(bytes, name, node);
  void* memory =
      mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();
  return memory;
}

}  // namespace stmexp::detail
