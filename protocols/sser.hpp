// Algorithm 1 of Sutra, Marlier, Schiavoni and Trahay, "Boosting transactional memory with stricter
// serializability" (2018): locks at the first write, buffered values, invisible reads, lazy snapshots.
// Opaque on a time base, where it is TinySTM's algorithm; SSER+ on any clock that bounds the future.
//
// The commit timestamp is repaired: it comes from the process's clock once the last lock is held.
// docs/protocols-versioned-locks.md lists every departure.
#pragma once

#include <algorithm>
#include <cstdint>
#include <type_traits>
#include <utility>

#include <stmexp/core/branch.hpp>
#include <stmexp/protocols/versioned/versioned_locks.hpp>

namespace stmexp {

/// With a table, the entries under one lock form a chain that starts at the lock's holder.
template <class Cell>
struct ChainedWrite : LockedWrite<Cell> {
  std::size_t next = 0;  ///< 0 ends the chain: the first entry always holds a lock
};

template <class Layout>
using SserWrite = std::conditional_t<Layout::kLockPerCell, LockedWrite<typename Layout::Cell>,
                                     ChainedWrite<typename Layout::Cell>>;

template <class M, class Layout>
class BasicSser : public VersionedLocks<M, Layout, Log<SserWrite<Layout>>> {
  using Base = VersionedLocks<M, Layout, Log<SserWrite<Layout>>>;

 public:
  using Base::Base;
  using typename Base::Cell;

  static ProtocolInfo info() {
    const auto claims = [](ClockGuarantees clock, const Parameters&) {
      // In a table, neighbours' writes cause aborts, and advance a snapshot past bindings that look fair.
      constexpr bool kExact = Layout::kLockPerCell;
      return (clock.has(ClockGuarantee::time_base) ? Properties(kOpaque)
                                                   : Properties{Property::strict_serializability})
          .add(Property::sser_plus, kExact && clock.has(ClockGuarantee::bounds_future))
          .add(Property::progressiveness, kExact)
          .add(Property::strict_dap, kExact && clock.has(ClockGuarantee::unshared))
          .add(Property::invisible_reads, clock.has(ClockGuarantee::passive));
    };
    return {"sser",
            "Sutra et al., Algorithm 1, repaired: lazy snapshots on any clock",
            claims,
            "global",
            {},
            Layout::kName,
            Layout::parameters()};
  }

  [[gnu::always_inline]] void begin(Hint /*hint*/) {
    this->clock.start_into(snapshot_);
    snapshot_is_firm_ = clock_is_firm_;
  }

  [[gnu::always_inline]] Word read(Cell& cell) {
    const Word& lock = this->layout_.lock_of(cell);
    const Word version = this->load_lock(lock);
    Word value = 0;
    if (STMEXP_LIKELY(version <= snapshot_) && STMEXP_LIKELY(this->load_value(cell, lock, version, value))) {
      this->reads_.push({&lock, version});
      return value;
    }
    return read_slowly(cell, lock, version);
  }

  [[gnu::always_inline]] void write(Cell& cell, Word value) {
    Word& lock = this->layout_.lock_of(cell);
    Word version = this->memory.load(lock, relaxed, Role::metadata);
    if (STMEXP_LIKELY(version <= snapshot_) && STMEXP_LIKELY(!this->writes_.full()) &&
        STMEXP_LIKELY(this->try_lock(lock, version, this->writes_.size()))) {
      record_write(cell, value, &lock, version);
      return;
    }
    write_slowly(cell, value, lock, version);
  }

  [[gnu::always_inline]] void commit() {
    if (!this->writes_.empty()) {
      this->write_back(this->tick_and_validate(snapshot_));
      this->writes_.clear();
    } else if (!consistent()) {
      this->abort(AbortCause::validation);
    }
    this->reads_.clear();
  }

  [[gnu::always_inline]] bool consistent() {
    return STMEXP_LIKELY(snapshot_is_firm_) || validate_out_of_line();
  }

 protected:
  [[gnu::noinline]] bool validate_out_of_line() { return this->validate(); }

  /// clock(T) of the paper.
  Time snapshot_ = 0;
  /// Whether every commit stamped up to the snapshot held its locks when the snapshot was taken. If so,
  /// what was read is one state, and needs no validation to be returned.
  bool snapshot_is_firm_ = false;

 private:
  using Write = SserWrite<Layout>;

  [[gnu::noinline]] Word read_slowly(Cell& cell, const Word& lock, Word version) {
    for (;; version = this->load_lock(lock)) {
      if (lock_word::is_locked(version)) {
        if (!this->is_mine(version)) this->abort(AbortCause::read_locked);
        const Write* own = find_write(cell, version);
        return own != nullptr ? own->value : this->memory.load(cell.value, relaxed, Role::data);
      }
      if (version > snapshot_) extend(version);
      Word value = 0;
      if (this->load_value(cell, lock, version, value)) {
        this->reads_.push({&lock, version});
        return value;
      }
    }
  }

  [[gnu::noinline]] void write_slowly(Cell& cell, Word value, Word& lock, Word version) {
    this->writes_.make_room();
    while (!lock_word::is_locked(version)) {
      if (this->try_lock(lock, version, this->writes_.size())) {
        // Recorded before extending, so that an abort there releases this lock too.
        record_write(cell, value, &lock, version);
        if (version > snapshot_) extend(version);
        return;
      }
    }
    if (!this->is_mine(version)) this->abort(AbortCause::write_locked);
    if (Write* own = find_write(cell, version)) {
      own->value = value;
    } else if constexpr (!Layout::kLockPerCell) {
      record_write(cell, value, nullptr, 0);
      this->writes_.back().next = std::exchange(this->holder_of(version).next, this->writes_.size() - 1);
    }
  }

  [[gnu::always_inline]] void record_write(Cell& cell, Word value, Word* lock, Word previous) {
    this->writes_.push_into_room(Write{LockedWrite<Cell>{&cell, value, lock, previous}});
  }

  Write* find_write([[maybe_unused]] const Cell& cell, Word own_lock_word) {
    Write* write = &this->holder_of(own_lock_word);
    if constexpr (!Layout::kLockPerCell) {
      while (write->cell != &cell) {
        if (write->next == 0) return nullptr;
        write = &this->writes_[write->next];
      }
    }
    return write;
  }

  /// The clock is read before validating, so that the read set is known to hold at that reading.
  [[gnu::always_inline]] void extend(Time seen) {
    const Time firm = this->clock.refresh(seen);
    if (!this->validate()) this->abort(AbortCause::snapshot);
    ++this->statistics.extensions;
    snapshot_ = std::max(firm, seen);
    snapshot_is_firm_ = firm >= seen && clock_is_firm_;
  }

  const bool clock_is_firm_ = this->clock.gives(ClockGuarantee::bounds_future);
};

template <class Memory>
using Sser = BasicSser<Memory, InlineLocks>;
template <class Memory>
using SserTable = BasicSser<Memory, TableLocks>;

}  // namespace stmexp
