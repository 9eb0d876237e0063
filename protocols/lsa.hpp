// The lazy snapshot algorithm (Riegel, Felber and Fetzer, 2006; appendix A of Imbs and Raynal); on the
// real-time clock it is LSA-RT. A transaction extends its snapshot while it can. Once it cannot, one that has
// not written keeps the snapshot and reads old versions. Opaque and progressive, with invisible reads.
#pragma once

#include <stmexp/core/branch.hpp>
#include <stmexp/protocols/old_versions.hpp>
#include <stmexp/protocols/versioned/commit_time_locks.hpp>

namespace stmexp {

struct LocksWithHistory : InlineLocks {
  struct alignas(16) Cell {
    Word lock;
    Word value;
    Word history;
  };

  using InlineLocks::InlineLocks;

  static Word& lock_of(Cell& cell) { return cell.lock; }
};

template <class M>
class Lsa : public CommitTimeLocks<M, LocksWithHistory> {
 public:
  using Cell = LocksWithHistory::Cell;

  static ProtocolInfo info() {
    const auto claims = [](ClockGuarantees clock, const Parameters&) {
      // On a clock that lags, a reader cannot always tell that an old version is still permitted.
      const bool exact = clock.has(ClockGuarantee::counts_commits);
      return Properties(kOpaque)
          .add(Property::progressiveness)
          .add(Property::mv_permissiveness, exact)
          .add(Property::read_only_commits, exact)
          .add(Property::strict_dap, clock.has(ClockGuarantee::unshared))
          .add(Property::invisible_reads, clock.has(ClockGuarantee::passive));
    };
    return {"lsa",
            "multi-version lazy snapshots; LSA-RT on the real-time clock",
            claims,
            "global",
            {ClockGuarantee::bounds_future, ClockGuarantee::time_base}};
  }

  Lsa(const LocksWithHistory& layout, const ThreadSetup<M>& setup)
      : CommitTimeLocks<M, LocksWithHistory>(layout, setup), slabs_(*this, setup) {}

  void begin(Hint /*hint*/) {
    snapshot_ = this->clock.start();
    extensible_ = true;
  }

  [[gnu::always_inline]] Word read(Cell& cell) {
    return this->writes_.template read_through<&Lsa::read_committed>(*this, &cell);
  }

  [[gnu::always_inline]] void write(Cell& cell, Word value) {
    if (!extensible_) [[unlikely]]
      this->abort(AbortCause::snapshot);
    this->buffer(cell, value);
  }

  void commit() {
    if (!this->writes_.empty()) {
      this->lock_write_set();
      const Time time = this->tick_and_validate(snapshot_);
      for (const auto& write : this->writes_)
        push_old_version(this->memory, slabs_, write.cell->history, write.cell->value, write.previous);
      this->write_back(time);
    }
    this->forget();
  }

 private:
  [[gnu::always_inline]] Word read_committed(Cell& cell) {
    const Word version = this->load_lock(cell.lock);
    Word value = 0;
    if (STMEXP_LIKELY(version <= snapshot_) &&
        STMEXP_LIKELY(this->load_value(cell, cell.lock, version, value))) {
      this->reads_.push({&cell.lock, version});
      return value;
    }
    return read_slowly(cell);
  }

  [[gnu::noinline]] Word read_slowly(Cell& cell) {
    for (auto wait = this->lock_wait();;) {
      const Word version = this->load_lock(cell.lock);
      Word value = 0;
      if (lock_word::is_locked(version)) {
        // Locks are held only during a commit, which never waits.
        wait.turn();
      } else if (version > snapshot_) {
        // Look again after extending: until then a clock that lags could stamp the same version twice.
        if (extend(version)) continue;
        require_concurrent(version);
        return find_old_version(this->memory, cell.history, snapshot_,
                                [this](Word newer) { require_concurrent(newer); });
      } else if (this->load_value(cell, cell.lock, version, value)) {
        this->reads_.push({&cell.lock, version});
        return value;
      }
    }
  }

  bool extend(Time seen) {
    if (!extensible_) return false;
    const Time now = this->clock.refresh(seen);
    extensible_ = this->validate();
    if (extensible_) {
      ++this->statistics.extensions;
      snapshot_ = now;
    } else if (!this->writes_.empty()) {
      this->abort(AbortCause::snapshot);
    }
    return extensible_;
  }

  /// A version within the clock's lag may have been committed before the snapshot was taken. Passing it
  /// over would break real-time order, and what it replaced may have been collected.
  void require_concurrent(Word version) {
    if (version <= snapshot_ + this->clock->lag()) this->abort(AbortCause::snapshot);
  }

  Time snapshot_ = 0;
  bool extensible_ = true;
  Slabs<M> slabs_;
};

}  // namespace stmexp
