#pragma once

#include <array>

#include <stmexp/core/word.hpp>

namespace stmexp::itm {

/// The words from which an attempt has lately read a part. A loop over a string then costs the protocol one
/// read for each word, not one for each byte.
class RecentWords {
 public:
  struct Entry {
    const Word* word;
    Word in_memory;  ///< what the protocol returned
    Word value;      ///< with the attempt's writes since
  };

  /// Null if memory has changed, as it may in bytes that another thread owns.
  [[gnu::always_inline]] Entry* find(const Word* word, Word in_memory) {
    Entry& entry = entries_[place_of(word)];
    return entry.word == word && entry.in_memory == in_memory ? &entry : nullptr;
  }

  [[gnu::always_inline]] void add(const Word* word, Word value) {
    entries_[place_of(word)] = {word, value, value};
    used_ = true;
  }

  [[gnu::always_inline]] void forget(const Word* word) {
    if (Entry& entry = entries_[place_of(word)]; entry.word == word) entry.word = nullptr;
  }

  void clear() {
    if (!used_) return;
    used_ = false;
    for (Entry& entry : entries_) entry.word = nullptr;
  }

 private:
  static constexpr std::size_t kEntries = 8;

  /// Two strings that are compared often have the same alignment, so higher bits take part.
  static std::size_t place_of(const Word* word) { return word_of(word) * 0x9E3779B97F4A7C15U >> 61; }

  bool used_ = false;
  std::array<Entry, kEntries> entries_{};
};

}  // namespace stmexp::itm
