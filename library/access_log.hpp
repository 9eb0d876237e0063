#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include <stmexp/core/log.hpp>
#include <stmexp/core/word.hpp>

namespace stmexp::detail {

/// What an attempt has read and written, in order. A variable is known by the address of its committed value.
class AccessLog {
 public:
  struct Read {
    const Word* variable;
    Word value;
  };

  [[gnu::always_inline]] void note_read(const Word& variable, Word value) {
    entries_.push({word_of(&variable), value});
  }
  [[gnu::always_inline]] void note_write(const Word& variable, Word value) {
    entries_.push({word_of(&variable) + kWrite, value});
  }
  /// The writes since size() was `position` have been undone.
  void note_undo(std::size_t position) { entries_.push({kUndo, position}); }

  [[nodiscard]] std::size_t size() const { return entries_.size(); }
  void clear() { entries_.clear(); }

  /// The reads that did not return the attempt's own writes.
  [[nodiscard]] std::vector<Read> dependencies() const;
  /// The value that the attempt last saw or gave.
  [[nodiscard]] std::optional<Word> latest(const Word& variable) const;

  /// The writes that stand.
  template <class Visit>
  void for_each_write(Visit visit) const {
    for (std::size_t position = size(); position-- > 0;) {
      const Entry& entry = entries_[position];
      if (entry.subject == kUndo) position = entry.value;
      if ((entry.subject & kWrite) != 0) visit(pointer_in<const Word>(entry.subject - kWrite));
    }
  }

 private:
  static constexpr Word kWrite = 1;
  static constexpr Word kUndo = 0;

  struct Entry {
    Word subject;  ///< a variable, a variable plus kWrite, or kUndo
    Word value;
  };

  Log<Entry> entries_;
};

}  // namespace stmexp::detail
