#pragma once

#include <stmexp/core/write_buffer.hpp>
#include <stmexp/protocols/versioned/versioned_locks.hpp>

namespace stmexp {

/// Versioned locks that are taken only at commit. Until then writes are private, and reads look them up.
template <class M, class Layout>
class CommitTimeLocks : public VersionedLocks<M, Layout, WriteBuffer<LockedWrite<typename Layout::Cell>>> {
 public:
  using VersionedLocks<M, Layout, WriteBuffer<LockedWrite<typename Layout::Cell>>>::VersionedLocks;

 protected:
  [[gnu::always_inline]] void buffer(typename Layout::Cell& cell, Word value) {
    this->writes_.put(&cell, value);
  }

  /// Never waits, so the order does not matter.
  [[gnu::always_inline]] void lock_write_set() {
    for (auto& write : this->writes_) {
      Word& lock = this->layout_.lock_of(*write.cell);
      Word version = this->memory.load(lock, relaxed, Role::metadata);
      if (!Layout::kLockPerCell && this->is_mine(version)) continue;
      do {
        if (lock_word::is_locked(version)) this->abort(AbortCause::write_locked);
      } while (!this->try_lock(lock, version, static_cast<std::size_t>(&write - this->writes_.begin())));
      write.lock = &lock;
      write.previous = version;
    }
  }
};

}  // namespace stmexp
