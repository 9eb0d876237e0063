// Protocols move whole words, but the bytes beside a small variable may belong to another thread, which uses
// them outside any transaction. So a word that was written only in part is stored only in part.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include <stmexp/core/log.hpp>
#include <stmexp/core/word.hpp>

namespace stmexp::itm {

/// A mask has all eight bits of each byte that it selects.
inline constexpr Word kWholeWord = ~Word{0};

/// `size` is 1 to 8, and the bytes lie within one word.
[[gnu::always_inline]] constexpr Word mask_of(std::size_t offset, std::size_t size) {
  return kWholeWord >> (64 - 8 * size) << (8 * offset);
}

[[gnu::always_inline]] inline void store_masked(Word& word, Word value, Word mask) {
  constexpr Word kLowHalf = mask_of(0, 4);
  auto* const halves = reinterpret_cast<std::uint32_t*>(&word);
  if (mask == kWholeWord) return __atomic_store_n(&word, value, __ATOMIC_RELEASE);
  if (mask == kLowHalf) return __atomic_store_n(halves, static_cast<std::uint32_t>(value), __ATOMIC_RELEASE);
  if (mask == ~kLowHalf)
    return __atomic_store_n(halves + 1, static_cast<std::uint32_t>(value >> 32), __ATOMIC_RELEASE);
  for (auto* byte = reinterpret_cast<std::uint8_t*>(&word); mask != 0; ++byte, mask >>= 8, value >>= 8) {
    if ((mask & 1) != 0) __atomic_store_n(byte, static_cast<std::uint8_t>(value), __ATOMIC_RELEASE);
  }
}

/// Which bytes an attempt has written through its protocol. Until it writes part of a word, that is a list.
class ByteMasks {
 public:
  [[nodiscard]] bool empty() const { return words_.empty(); }
  [[nodiscard]] bool has_parts() const { return has_parts_; }

  [[nodiscard]] bool has_room() const { return !words_.full(); }
  /// Only while has_room() and not has_parts().
  [[gnu::always_inline]] void add_whole(const Word* word) { words_.push_into_room(word); }

  [[gnu::always_inline]] void add(const Word* word, Word mask) {
    if (!has_parts_) {
      if (mask == kWholeWord) return words_.push(word);
      index_whole_words();
    }
    if (2 * words_.size() >= capacity_) [[unlikely]]
      grow();
    Entry& entry = entry_of(word);
    if (entry.attempt == attempt_) {
      entry.mask |= mask;
    } else {
      entry = {word, mask, __atomic_load_n(word, __ATOMIC_RELAXED), attempt_};
      words_.push(word);
    }
  }

  /// Only while has_parts(). 0 for a word that was not written.
  [[gnu::always_inline]] Word find(const Word* word) {
    const Entry& entry = entry_of(word);
    return entry.attempt == attempt_ ? entry.mask : 0;
  }

  /// Whether some of these bytes, which the attempt has not written, have changed since it wrote others of
  /// the word. Only while has_parts().
  bool changed_beside(const Word* word, Word mask) {
    const Entry& entry = entry_of(word);
    return entry.attempt == attempt_ &&
           ((__atomic_load_n(word, __ATOMIC_RELAXED) ^ entry.before) & mask & ~entry.mask) != 0;
  }

  void clear() {
    words_.clear();
    has_parts_ = false;
  }

 private:
  struct Entry {
    const Word* word;
    Word mask;
    Word before;
    Word attempt;  ///< an entry of an earlier attempt is vacant, so the table is never swept
  };

  [[gnu::always_inline]] Entry& entry_of(const Word* word) {
    for (std::size_t slot = word_of(word) * 0x9E3779B97F4A7C15U >> 32;; ++slot) {
      Entry& entry = table_[slot & (capacity_ - 1)];
      if (entry.attempt != attempt_ || entry.word == word) return entry;
    }
  }

  /// A small attempt uses the start of the table only, however large an earlier one has made it.
  void start_table() {
    ++attempt_;
    for (capacity_ = 128; capacity_ <= 4 * words_.size();) capacity_ *= 2;
    if (table_.size() < capacity_) table_.resize(capacity_);
  }

  void index_whole_words() {
    has_parts_ = true;
    start_table();
    for (const Word* word : words_) entry_of(word) = {word, kWholeWord, 0, attempt_};
  }

  [[gnu::noinline]] void grow() {
    std::vector<Entry> entries;
    entries.reserve(words_.size());
    for (const Word* word : words_) entries.push_back(entry_of(word));
    start_table();
    for (const Entry& entry : entries)
      entry_of(entry.word) = {entry.word, entry.mask, entry.before, attempt_};
  }

  Log<const Word*> words_;
  bool has_parts_ = false;
  Word attempt_ = 0;
  std::size_t capacity_ = 0;
  std::vector<Entry> table_;
};

}  // namespace stmexp::itm
