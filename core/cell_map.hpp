#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

#include <stmexp/core/branch.hpp>
#include <stmexp/core/log.hpp>
#include <stmexp/core/word.hpp>

namespace stmexp {

/// A Log whose entries are found by their `cell` member in constant time.
/// A few entries are searched in place behind a one-word filter; more get a hash index, built on demand.
template <class Entry>
class CellMap {
 public:
  /// An empty map, as most reads meet it, costs one comparison.
  [[gnu::always_inline]] Entry* find(const void* cell) {
    if (STMEXP_LIKELY(filter_ == 0) || STMEXP_LIKELY((filter_ & bit(cell)) == 0)) return nullptr;
    return search(cell);
  }

  /// The cell must be absent. The reference lasts until the next insertion.
  [[gnu::always_inline]] Entry& insert(const Entry& entry) {
    entries_.push(entry);
    filter_ |= bit(entry.cell);
    return entries_.back();
  }

  void clear() {
    entries_.clear();
    filter_ = 0;
    indexed_ = 0;
  }

  /// Orders the entries by address, the order in which locks are taken.
  void sort() {
    const auto by_address = [](const Entry& a, const Entry& b) { return word_of(a.cell) < word_of(b.cell); };
    if (!std::is_sorted(begin(), end(), by_address)) std::sort(begin(), end(), by_address);
    indexed_ = 0;
  }

  [[nodiscard]] bool empty() const { return entries_.empty(); }
  [[nodiscard]] std::size_t size() const { return entries_.size(); }
  Entry& operator[](std::size_t index) const { return entries_[index]; }
  [[nodiscard]] Entry* begin() const { return entries_.begin(); }
  [[nodiscard]] Entry* end() const { return entries_.end(); }

 private:
  static constexpr std::size_t kSearchedInPlace = 12;
  static constexpr std::size_t kSmallestIndex = 512;
  static constexpr std::size_t kNeighbourhood = 64;  ///< words

  static Word hash(Word bits) { return bits * 0x9E3779B97F4A7C15U; }
  static Word bit(const void* cell) { return Word{1} << (hash(word_of(cell)) >> 58); }

  [[gnu::noinline]] Entry* search(const void* cell) {
    if (size() <= kSearchedInPlace) {
      for (Entry& entry : entries_) {
        if (entry.cell == cell) return &entry;
      }
      return nullptr;
    }
    if (indexed_ == 0 || 2 * size() > index_.size()) reset_index();
    for (; indexed_ < size(); ++indexed_)
      slot_of(entries_[indexed_].cell) = static_cast<std::uint32_t>(indexed_ + 1);
    const std::uint32_t position = slot_of(cell);
    return position == 0 ? nullptr : &entries_[position - 1];
  }

  void reset_index() {
    index_.assign(std::max(kSmallestIndex, std::bit_ceil(4 * size())), 0);
    shift_ = static_cast<unsigned>(64 - std::countr_zero(index_.size()));
    indexed_ = 0;
  }

  /// The slot that names the cell's entry, or the empty one where it belongs. Neighbouring cells get
  /// neighbouring slots, so that walking an array does not miss the cache at every step of a large index;
  /// a probe therefore has to step over a whole neighbourhood.
  std::uint32_t& slot_of(const void* cell) {
    const Word word = word_of(cell) / sizeof(Word);
    for (std::size_t slot = (hash(word / kNeighbourhood) >> shift_) + word % kNeighbourhood;;
         slot += kNeighbourhood + 1) {
      std::uint32_t& position = index_[slot & (index_.size() - 1)];
      if (position == 0 || entries_[position - 1].cell == cell) return position;
    }
  }

  Word filter_ = 0;  ///< a bit for each cell that is present; absent ones may share it
  Log<Entry> entries_;
  std::size_t indexed_ = 0;           ///< entries before this one are in the index
  std::vector<std::uint32_t> index_;  ///< an entry's position plus one, or 0
  unsigned shift_ = 0;
};

}  // namespace stmexp
