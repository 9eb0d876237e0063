#pragma once

#include <sys/mman.h>

#include <stmexp/core/arena.hpp>

namespace stmexp::itm {

/// The heap, with huge pages for the lock table. Every barrier visits a random place in it, which on small
/// pages doubles the program's TLB misses, and its page faults would fall into the measured time.
class TableArena final : public Arena {
 public:
  void* allocate(std::size_t bytes, std::string_view name, std::optional<unsigned> node) override {
    constexpr std::size_t kHugePage = std::size_t{2} << 20;
    if (name != "lock table" || bytes < kHugePage) return heap_.allocate(bytes, name, node);
    const Word start = word_of(heap_.allocate(bytes + kHugePage, name, node));
    void* const table = pointer_in<void>((start + kHugePage - 1) / kHugePage * kHugePage);
    madvise(table, bytes, MADV_HUGEPAGE);
    return table;
  }

 private:
  HeapArena heap_;
};

}  // namespace stmexp::itm
