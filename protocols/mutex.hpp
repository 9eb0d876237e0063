#pragma once

#include <stmexp/core/log.hpp>
#include <stmexp/core/protocol.hpp>
#include <stmexp/core/spin_lock.hpp>

namespace stmexp {

/// The baseline: one lock around every transaction. Writes are logged only so that an exception can undo
/// them. The lock orders all accesses, so they are relaxed.
template <class M>
class GlobalMutex : public Context<M> {
 public:
  using Cell = PlainCell;

  struct Shared : OneWordShared<"global mutex"> {
    using OneWordShared::OneWordShared;
    Word& lock = word;
  };

  static ProtocolInfo info() {
    using enum Property;
    return {"mutex", "one spin lock around every transaction",
            always(Properties(kOpaque)
                       .add(progressiveness)
                       .add(mv_permissiveness)
                       .add(write_only_commits)
                       .add(read_only_commits))};
  }

  GlobalMutex(Shared& shared, const ThreadSetup<M>& setup) : Context<M>(setup), lock_(shared.lock) {}

  void begin(Hint /*hint*/) { spin_lock(this->lock_wait(), lock_); }

  Word read(Cell& cell) { return this->memory.load(cell.value, relaxed, Role::data); }

  void write(Cell& cell, Word value) {
    undo_.push({&cell, read(cell)});
    this->memory.store(cell.value, value, relaxed, Role::data);
  }

  void commit() {
    undo_.clear();
    spin_unlock(this->memory, lock_);
  }

  void rollback() {
    for (std::size_t index = undo_.size(); index-- > 0;) {
      this->memory.store(undo_[index].cell->value, undo_[index].value, relaxed, Role::data);
    }
    commit();
  }

 private:
  struct Undo {
    Cell* cell;
    Word value;
  };

  Word& lock_;
  Log<Undo> undo_;
};

}  // namespace stmexp
