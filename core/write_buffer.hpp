#pragma once

#include <stmexp/core/cell_map.hpp>

namespace stmexp {

/// Writes that stay private until the commit. An Entry starts with its `cell` and its `value`.
template <class Entry>
class WriteBuffer : public CellMap<Entry> {
 public:
  using CellPointer = decltype(Entry::cell);

  [[gnu::always_inline]] void put(CellPointer cell, Word value) {
    if (Entry* earlier = this->find(cell)) {
      earlier->value = value;
    } else {
      Entry entry{};
      entry.cell = cell;
      entry.value = value;
      this->insert(entry);
    }
  }

  /// What the transaction wrote to the cell, or else what the protocol's `ReadCommitted(cell)` returns.
  template <auto ReadCommitted, class P>
  [[gnu::always_inline]] Word read_through(P& protocol, CellPointer cell) {
    if (const Entry* own = this->find(cell)) return own->value;
    return (protocol.*ReadCommitted)(*cell);
  }
};

}  // namespace stmexp
