#pragma once

#include <algorithm>
#include <cstddef>

#include <stmexp/core/log.hpp>
#include <stmexp/core/word.hpp>

namespace stmexp::itm {

/// Memory that the attempt has allocated, and so no other thread can reach. It is written in place, because
/// the compiler and the C++ library mix barriers and plain accesses on it. A block keeps its status until the
/// attempt ends.
class FreshBlocks {
 public:
  /// Bounds the cost of keeping the blocks in order. Later ones are treated like any shared memory.
  [[nodiscard]] bool full() const { return blocks_.size() >= 1024; }

  void add(const void* address, std::size_t bytes) {
    const Range block{word_of(address), word_of(address) + bytes};
    blocks_.push(block);
    Range* const last = &blocks_.back();
    if (last == blocks_.begin() || last[-1].begin < block.begin) return;
    Range* const place = std::partition_point(blocks_.begin(), last,
                                              [&](const Range& other) { return other.begin < block.begin; });
    std::copy_backward(place, last, last + 1);
    *place = block;
  }

  [[nodiscard, gnu::always_inline]] bool contains(Word address) const {
    if (blocks_.empty() || address < blocks_[0].begin || address >= blocks_.back().end) return false;
    const Range* first = blocks_.begin();
    for (std::size_t count = blocks_.size(); count > 1; count -= count / 2)
      first = first[count / 2].begin <= address ? first + count / 2 : first;
    return address < first->end;
  }

  void clear() { blocks_.clear(); }

 private:
  struct Range {
    Word begin;
    Word end;
  };

  Log<Range> blocks_;
};

}  // namespace stmexp::itm
