#pragma once

#include <chrono>
#include <optional>
#include <stop_token>
#include <vector>

#include <stmexp/library/waits.hpp>

namespace stmexp::detail {

/// What, besides a write, ends the sleep after an attempt.
struct Alarms {
  SteadyClock::time_point deadline = SteadyClock::time_point::max();
  std::vector<std::stop_token> stop_tokens;
  bool any = false;
};

/// In floating point, so that duration::max() and time_point::max() of any unit mean never.
using Seconds = std::chrono::duration<long double>;

inline SteadyClock::time_point later_by(SteadyClock::time_point start, Seconds delay) {
  if (delay <= Seconds::zero()) return start;
  if (!(delay < std::chrono::years(100))) return SteadyClock::time_point::max();
  return start + std::chrono::ceil<Duration>(delay);
}

}  // namespace stmexp::detail
