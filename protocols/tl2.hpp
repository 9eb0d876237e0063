// TL2 (Dice, Shalev and Shavit, 2006; appendix B of Imbs and Raynal): a snapshot that never moves, buffered
// writes, and locks at commit. A transaction hinted read-only keeps no read set. Opaque.
#pragma once

#include <stmexp/protocols/versioned/commit_time_locks.hpp>

namespace stmexp {

template <class M, class Layout>
class BasicTl2 : public CommitTimeLocks<M, Layout> {
 public:
  using Cell = typename Layout::Cell;

  static ProtocolInfo info() {
    const auto claims = [](ClockGuarantees clock, const Parameters&) {
      return Properties(kOpaque)
          .add(Property::invisible_reads, clock.has(ClockGuarantee::passive))
          .add(Property::strict_dap, Layout::kLockPerCell && clock.has(ClockGuarantee::unshared));
    };
    return {"tl2",
            "Transactional Locking II: a fixed snapshot and commit-time locks",
            claims,
            "global",
            {ClockGuarantee::bounds_future, ClockGuarantee::time_base},
            Layout::kName,
            Layout::parameters()};
  }

  using CommitTimeLocks<M, Layout>::CommitTimeLocks;

  [[gnu::always_inline]] void begin(Hint hint) {
    read_only_ = hint == Hint::read_only;
    snapshot_ = this->clock.start();
  }

  [[gnu::always_inline]] Word read(Cell& cell) {
    return this->writes_.template read_through<&BasicTl2::read_committed>(*this, &cell);
  }

  [[gnu::always_inline]] void write(Cell& cell, Word value) {
    if (read_only_) [[unlikely]]
      this->abort(AbortCause::upgrade);
    this->buffer(cell, value);
  }

  [[gnu::always_inline]] void commit() {
    if (!this->writes_.empty()) {
      this->lock_write_set();
      this->write_back(this->tick_and_validate(snapshot_));
    }
    this->forget();
  }

 private:
  [[gnu::always_inline]] Word read_committed(Cell& cell) {
    const Word& lock = this->layout_.lock_of(cell);
    const Word version = this->load_lock(lock);
    Word value = 0;
    if (version > snapshot_ || !this->load_value(cell, lock, version, value)) [[unlikely]]
      abort_read(version);
    if (!read_only_) this->reads_.push({&lock, version});
    return value;
  }

  [[noreturn, gnu::cold, gnu::noinline]] void abort_read(Word version) {
    if (lock_word::is_locked(version) || version <= snapshot_) this->abort(AbortCause::read_locked);
    // A clock that lags behind its stamps has to catch up, or the retry would fail in the same way.
    if (this->clock->lag() != 0) this->clock.refresh(version);
    this->abort(AbortCause::snapshot);
  }

  Time snapshot_ = 0;
  bool read_only_ = false;
};

template <class Memory>
using Tl2 = BasicTl2<Memory, InlineLocks>;
template <class Memory>
using Tl2Table = BasicTl2<Memory, TableLocks>;

}  // namespace stmexp
