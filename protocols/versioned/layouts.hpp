// Where a versioned lock lives: beside its value, or in a hashed table as in TinySTM.
#pragma once

#include <bit>
#include <cstdint>
#include <vector>

#include <stmexp/core/protocol.hpp>

namespace stmexp {

/// One miss per access, and no false conflicts.
struct InlineLocks {
  static constexpr bool kLockPerCell = true;
  static constexpr const char* kName = "inline";

  /// Aligned so that the two words never straddle a cache line. The lock's address is the cell's.
  struct alignas(16) Cell {
    Word lock;
    Word value;
  };

  static std::vector<ParameterSpec> parameters() { return {}; }

  explicit InlineLocks(const Setup& /*setup*/) {}

  static Word& lock_of(Cell& cell) { return cell.lock; }
};

/// Guards plain words by their address. Neighbours within a stripe share a lock.
class TableLocks {
 public:
  static constexpr bool kLockPerCell = false;
  static constexpr const char* kName = "table";

  using Cell = PlainCell;

  static std::vector<ParameterSpec> parameters() {
    ParameterSpec stripe{"metadata.stripe", ParameterType::choice, "32", "bytes of data that share a lock"};
    stripe.choices = {"8", "16", "32", "64", "128"};
    return {{"metadata.locks", ParameterType::integer, "1048576", "locks in the table", 1, 1 << 28}, stripe};
  }

  explicit TableLocks(const Setup& setup)
      : count_(setup.parameters.integer("metadata.locks")),
        locks_(setup.arena.array<Word>(count_, "lock table").data()),
        origin_(setup.arena.origin()),
        mask_(std::has_single_bit(count_) ? count_ - 1 : 0),
        shift_(static_cast<unsigned>(std::countr_zero(setup.parameters.integer("metadata.stripe")))) {}

  [[gnu::always_inline]] Word& lock_of(Cell& cell) const {
    const Word stripe = (word_of(&cell) - origin_) >> shift_;
    if (mask_ != 0) [[likely]]
      return locks_[stripe & mask_];
    return locks_[stripe % count_];
  }

 private:
  Word count_;
  Word* locks_;
  std::uintptr_t origin_;
  Word mask_;  ///< 0 unless the count is a power of two
  unsigned shift_;
};

}  // namespace stmexp
