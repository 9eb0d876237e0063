// The distributed read-write locks of 2PLSF. A lock is a word that names its writer, and one bit in each
// thread's read indicator. A thread's bits lie together, so readers of one variable share no line.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

#include <stmexp/protocols/versioned/layouts.hpp>

namespace stmexp {

/// A row of bits for each thread, which only that thread writes. Addresses are hashed to columns.
class ReadIndicators {
 public:
  ReadIndicators(const Setup& setup, std::uint64_t stripe_bytes)
      : columns_(setup.parameters.integer("metadata.locks")),
        mask_(std::has_single_bit(columns_) ? columns_ - 1 : 0),
        origin_(setup.arena.origin()),
        shift_(static_cast<unsigned>(std::countr_zero(stripe_bytes))),
        // An odd number of isolated lines, or one column of all rows would fall into one cache set.
        row_words_(((columns_ + 8 * kIsolation - 1) / (8 * kIsolation) | 1) * (kIsolation / sizeof(Word))),
        rows_(setup.arena.array<Word>(row_words_ * setup.threads(), "read indicators").data()) {}

  [[nodiscard]] Word columns() const { return columns_; }

  [[nodiscard, gnu::always_inline]] Word column_of(const void* cell) const {
    const Word stripe = (word_of(cell) - origin_) >> shift_;
    if (mask_ != 0) [[likely]]
      return stripe & mask_;
    return stripe % columns_;
  }

  [[nodiscard, gnu::always_inline]] Word* row(unsigned thread) const { return rows_ + thread * row_words_; }
  static Word& word_in(Word* row, Word column) { return row[column / 64]; }
  static Word bit(Word column) { return Word{1} << column % 64; }

 private:
  Word columns_;
  Word mask_;  ///< 0 unless the columns are a power of two
  std::uintptr_t origin_;
  unsigned shift_;
  std::size_t row_words_;
  Word* rows_;
};

/// The writer's word lies beside the value. Readers of one stripe still share a column.
struct InlineWriters {
  static constexpr bool kLockPerColumn = false;
  static constexpr const char* kName = InlineLocks::kName;

  using Cell = InlineLocks::Cell;

  static std::vector<ParameterSpec> parameters() { return TableLocks::parameters(); }

  /// The explorer's few variables get a column each, as long as there are enough.
  explicit InlineWriters(const Setup& setup)
      : readers(setup, setup.tiny_limits ? sizeof(Cell) : setup.parameters.integer("metadata.stripe")) {}

  static Word& writer_of(Cell& cell, Word /*column*/) { return cell.lock; }

  ReadIndicators readers;
};

/// The paper's layout, which guards plain words: a writer's word for each column.
struct TableWriters {
  static constexpr bool kLockPerColumn = true;
  static constexpr const char* kName = TableLocks::kName;

  using Cell = PlainCell;

  static std::vector<ParameterSpec> parameters() { return TableLocks::parameters(); }

  explicit TableWriters(const Setup& setup)
      : readers(setup, setup.parameters.integer("metadata.stripe")),
        writers(setup.arena.array<Word>(readers.columns(), "lock table").data()) {}

  [[nodiscard]] Word& writer_of(Cell& /*cell*/, Word column) const { return writers[column]; }

  ReadIndicators readers;
  Word* writers;
};

}  // namespace stmexp
