#pragma once

#include <chrono>

#include <stmexp/core/statistics.hpp>
#include <stmexp/library/community.hpp>

namespace stmexp::detail {

/// When one transaction takes the fallback, and what it does about attempts that are under way. It holds
/// the others back only briefly for those: a slow one is waited for with the fallback released.
class Priority {
 public:
  enum class Grant : std::uint8_t {
    none,
    ahead,  ///< holds the fallback for a while, but slow attempts are still running
    alone,  ///< holds the fallback, and no other attempt is running
  };

  void note_conflict(AbortCause cause);
  void note_sleep() { *this = {}; }
  void insist() { insists_ = true; }

  /// Called before each attempt but the first of an ordinary transaction. It may wait.
  Grant claim(Community& community, const Presence& self);

 private:
  Grant take_fallback(Community& community, const Presence& self);

  unsigned conflicts_ = 0;
  bool met_lock_ = false;
  bool insists_ = false;  ///< on being alone
  Word slow_up_to_ = 0;   ///< attempts of this epoch and before are known to be slow
  Duration patience_ = std::chrono::milliseconds(2);
  Duration lead_ = std::chrono::milliseconds(50);  ///< how long Grant::ahead holds the others back
  SteadyClock::time_point lead_ends_{};            ///< of the last attempt, if it had one
};

}  // namespace stmexp::detail
