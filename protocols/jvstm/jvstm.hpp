// Cachopo and Rito-Silva, "Versioned boxes as the basis for memory transactions" (2006). Every box keeps a
// history, a transaction reads the state as of its number, and commits that write take turns under one lock.
// Opaque and MV-permissive: a transaction that only reads neither waits nor aborts.
// The clock is the paper's lastCommitted. Nesting and the paper's other abstractions are in boxes.hpp.
#pragma once

#include <optional>
#include <utility>

#include <stmexp/core/protocol.hpp>
#include <stmexp/core/spin_lock.hpp>
#include <stmexp/protocols/jvstm/local_values.hpp>
#include <stmexp/protocols/jvstm/read_only_predictor.hpp>
#include <stmexp/protocols/jvstm/transaction_tree.hpp>
#include <stmexp/protocols/old_versions.hpp>

namespace stmexp {

template <class M>
class Jvstm : public Context<M> {
 public:
  using Cell = VersionedBox;

  struct Shared : OneWordShared<"jvstm commit lock"> {
    using OneWordShared::OneWordShared;
    Word& commit_lock = word;
  };

  struct Savepoint {
    std::size_t writes;
    typename TransactionTree<M>::Mark tree;
  };

  static ProtocolInfo info() {
    using enum Property;
    ProtocolInfo info{"jvstm",
                      "Cachopo and Rito-Silva: versioned boxes; read-only transactions never abort",
                      always(Properties(kOpaque)
                                 .add(mv_permissiveness)
                                 .add(invisible_reads)
                                 .add(write_only_commits)
                                 .add(read_only_commits)),
                      "global",
                      {ClockGuarantee::counts_commits}};
    info.traits = {ProtocolTrait::delayed_work};
    return info;
  }

  Jvstm(Shared& shared, const ThreadSetup<M>& setup)
      : Context<M>(setup), commit_lock_(shared.commit_lock), tree_(*this, values_), slabs_(*this, setup) {}

  std::optional<Hint> speculate(const void* site) {
    predictor_.select(site);
    if (site == nullptr) return std::nullopt;
    return predictor_.expects_write() ? Hint::update : Hint::read_only;
  }

  void begin(Hint hint) {
    read_only_ = hint == Hint::read_only;
    number_ = this->clock.start();
  }

  [[gnu::always_inline]] Word read(Cell& cell) {
    if (read_only_) return read_history(cell);
    if (!values_.empty() || tree_.recording()) return read_after_writing(cell);
    reads_.push(&cell);
    return read_history(cell);
  }

  [[gnu::noinline]] void write(Cell& cell, Word value, const DelayedWork* work = nullptr) {
    if (read_only_) this->abort(AbortCause::upgrade);
    values_.put(cell, value, work);
    has_delayed_work_ = has_delayed_work_ || work != nullptr;
    if (tree_.recording()) tree_.record_write(cell, value, work);
  }

  /// For a per-transaction box, whose cell is constant and so needs neither the seam nor validation.
  Word read_private(Cell& cell) {
    const std::size_t local = values_.find(cell);
    const Word value = local != 0 ? values_.at(local).value : cell.value;
    if (tree_.recording()) tree_.record_private_read(cell, value, local);
    return value;
  }

  void commit() {
    const bool wrote = !values_.empty();
    if (wrote) commit_writes();
    predictor_.learn(wrote);
    rollback();
  }

  void rollback() {
    if (std::exchange(committing_, false)) spin_unlock(this->memory, commit_lock_);
    reads_.clear();
    values_.clear();
    tree_.clear();
    has_delayed_work_ = false;
  }

  Savepoint savepoint() { return {values_.mark(), tree_.mark()}; }

  void roll_back_to(const Savepoint& savepoint) {
    values_.undo_to(savepoint.writes);
    if (!committing_) tree_.undo_to(savepoint.tree, savepoint.writes);
  }

  /// Null where a restartable transaction is just a nested one, because nothing can conflict with it.
  TransactionTree<M>* tree() { return read_only_ || committing_ ? nullptr : &tree_; }

 private:
  /// Wait-free. A commit stores the version before the value, and both release; so a new value is never
  /// paired with the old version, and a new version finds the old body already in the history.
  [[gnu::always_inline]] Word read_history(const Cell& cell) {
    const Word value = this->memory.load(cell.value, acquire, Role::data);
    if (this->memory.load(cell.version, acquire, Role::metadata) <= number_) [[likely]]
      return value;
    return read_old_body(cell);
  }

  [[gnu::noinline]] Word read_old_body(const Cell& cell) {
    // Section 2.2.2: a transaction that has written cannot commit this read, unless a restart mends it.
    if (!values_.empty() && !tree_.recording()) this->abort(AbortCause::snapshot);
    return find_old_version(this->memory, cell.history, number_, [](Word /*version*/) {});
  }

  [[gnu::noinline]] Word read_after_writing(Cell& cell) {
    const std::size_t local = values_.find(cell);
    const Word value = local != 0 ? values_.at(local).value : read_history(cell);
    if (tree_.recording()) {
      tree_.record_read(cell, value, local);
    } else if (local == 0) {
      reads_.push(&cell);
    }
    return value;
  }

  // The lock orders the relaxed loads below after every earlier commit.
  [[gnu::noinline]] void commit_writes() {
    spin_lock(this->lock_wait(), commit_lock_);
    committing_ = true;
    const Time snapshot = std::exchange(number_, this->clock.start());
    tree_.stop_recording();
    if (number_ != snapshot) validate(snapshot);
    if (has_delayed_work_) do_delayed_work();
    for (std::size_t position = 1; position <= values_.size(); ++position) {
      const LocalValues::Write& write = values_.at(position);
      if (!write.pending) continue;
      Cell& cell = *write.cell;
      push_old_version(this->memory, slabs_, cell.history, cell.value,
                       this->memory.load(cell.version, relaxed, Role::metadata));
      this->memory.store(cell.version, number_ + 1, release, Role::metadata);
      this->memory.store(cell.value, write.value, release, Role::data);
    }
    // Only now may a transaction start at the new number.
    this->clock.tick(number_);
  }

  void validate(Time snapshot) {
    for (const Cell* cell : reads_) {
      ++this->statistics.validated_reads;
      if (this->memory.load(cell->version, relaxed, Role::metadata) > snapshot)
        this->abort(AbortCause::validation);
    }
    if (!tree_.repair(snapshot)) this->abort(AbortCause::validation);
  }

  /// Each box is reset before its work runs, so work that adds to another box is merged exactly once.
  void do_delayed_work() {
    for (bool again = true; std::exchange(again, false);) {
      for (std::size_t position = 1; position <= values_.size(); ++position) {
        LocalValues::Write& write = values_.at(position);
        if (write.work == nullptr || !std::exchange(write.pending, false)) continue;
        (*write.work)(this, std::exchange(write.value, write.cell->value));
        again = true;
      }
    }
  }

  Word& commit_lock_;
  Time number_ = 0;
  bool read_only_ = false;
  bool committing_ = false;
  bool has_delayed_work_ = false;
  Log<const Cell*> reads_;
  LocalValues values_;
  TransactionTree<M> tree_;
  ReadOnlyPredictor predictor_;
  Slabs<M> slabs_;
};

}  // namespace stmexp
