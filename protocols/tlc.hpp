// TLC (Avni and Shavit, 2008; appendix A of Imbs and Raynal): TL2 with a clock for each thread. A version
// names its writer's clock and time, and a thread remembers the latest time that it has seen of each clock.
// With a partitioned clock the threads of a zone share one, as in TrC-MC (Chan and Wang, 2011). Opaque.
//
// A version newer than the remembered time aborts the transaction, even one that runs alone. Its retry
// revalidates instead, so that it does not abort once for every clock that it has yet to hear of.
#pragma once

#include <algorithm>
#include <vector>

#include <stmexp/core/branch.hpp>
#include <stmexp/protocols/versioned/commit_time_locks.hpp>

namespace stmexp {

template <class M, class Layout>
class BasicTlc : public CommitTimeLocks<M, Layout> {
 public:
  using Cell = typename Layout::Cell;

  struct Shared {
    explicit Shared(const Setup& setup) : layout(setup), threads(setup.threads()) {
      if (threads > kMostZones) throw std::invalid_argument("tlc runs at most 8,192 threads");
    }

    Layout layout;
    unsigned threads;
  };

  static ProtocolInfo info() {
    return {"tlc",
            "TL2 on thread-local or zone clocks, without a shared one",
            always(Properties(kOpaque).add(Property::invisible_reads)),
            "per-process",
            {ClockGuarantee::zoned},
            Layout::kName,
            Layout::parameters()};
  }

  BasicTlc(Shared& shared, const ThreadSetup<M>& setup)
      : CommitTimeLocks<M, Layout>(shared.layout, setup),
        zone_(this->clock->zone()),
        known_(shared.threads) {}

  void begin(Hint /*hint*/) { known_[zone_] = this->clock->advance(0); }

  [[gnu::always_inline]] Word read(Cell& cell) {
    return this->writes_.template read_through<&BasicTlc::read_committed>(*this, &cell);
  }

  [[gnu::always_inline]] void write(Cell& cell, Word value) { this->buffer(cell, value); }

  void commit() {
    if (!this->writes_.empty()) {
      this->lock_write_set();
      const Time time = this->clock.tick(0);
      if (!this->validate()) this->abort(AbortCause::validation);
      this->write_back(Word{zone_} << kTimeBits | time);
    }
    this->forget();
    retrying_ = false;
  }

  void rollback() {
    CommitTimeLocks<M, Layout>::rollback();
    retrying_ = true;
  }

 private:
  static constexpr unsigned kTimeBits = 50;
  static constexpr Word kTimeMask = (Word{1} << kTimeBits) - 1;
  static constexpr unsigned kMostZones = 1U << (63 - kTimeBits);

  [[gnu::always_inline]] Word read_committed(Cell& cell) {
    const Word& lock = this->layout_.lock_of(cell);
    const Word version = this->load_lock(lock);
    if (STMEXP_UNLIKELY(lock_word::is_locked(version)) ||
        STMEXP_UNLIKELY((version & kTimeMask) > known_[version >> kTimeBits]))
      learn(version);
    Word value = 0;
    if (!this->load_value(cell, lock, version, value)) [[unlikely]]
      this->abort(AbortCause::read_locked);
    this->reads_.push({&lock, version});
    return value;
  }

  /// Every commit of that zone up to this time took its locks before now.
  [[gnu::noinline]] void learn(Word version) {
    if (lock_word::is_locked(version)) this->abort(AbortCause::read_locked);
    known_[version >> kTimeBits] = version & kTimeMask;
    if (!retrying_ || !this->validate()) this->abort(AbortCause::snapshot);
    ++this->statistics.extensions;
  }

  unsigned zone_;
  bool retrying_ = false;
  std::vector<Time> known_;
};

template <class Memory>
using Tlc = BasicTlc<Memory, InlineLocks>;
template <class Memory>
using TlcTable = BasicTlc<Memory, TableLocks>;

}  // namespace stmexp
