#pragma once

#include <stmexp/library/blocking.hpp>
#include <stmexp/library/fallback.hpp>
#include <stmexp/library/heap.hpp>
#include <stmexp/library/roster.hpp>

namespace stmexp::detail {

class Member;

/// The part of a Domain that does not depend on its protocol and clock.
class Community {
 public:
  Community() = default;
  Community(const Community&) = delete;
  Community& operator=(const Community&) = delete;
  virtual ~Community() = default;

  /// Frees the memory of a variable once no running attempt can have it in its logs.
  void retire_cell(const Block& block) noexcept;
  void retire_cells(ThreadRecord& thread, std::span<const Block> blocks);

  /// Gives running attempts a moment to end, so that the child finds its variables unlocked.
  void before_fork();
  void after_fork(bool in_child);

  Roster roster;
  Fallback fallback;
  WaitingRoom waiting_room;
  Heap heap{roster};

 private:
  /// In the child of a fork: starts the protocol afresh, since threads that are gone may hold its locks.
  virtual void renew_protocol() = 0;

  [[nodiscard]] Member* member_of_this_thread() const;

  bool forked_amid_attempts_ = false;
};

}  // namespace stmexp::detail
