#pragma once

#include <stmexp/clocks/counter.hpp>

namespace stmexp {

/// TL2's GV4: one attempt at incrementing. Whoever loses the race shares the winner's timestamp, which is
/// safe because both hold their locks, and so write different variables.
template <class Memory>
class Gv4Clock : public SharedCounter<Memory> {
 public:
  static ClockInfo info() {
    using enum ClockGuarantee;
    return {"gv4", "one counter; commits that race share a timestamp",
            always_gives({bounds_future, time_base, passive})};
  }

  explicit Gv4Clock(const Setup& setup) : SharedCounter<Memory>(setup, "gv4 clock") {}

  Time tick(ClockCaller<Memory>& caller, Time /*floor*/) {
    return increment_or_share(caller.memory, this->counter());
  }
};

}  // namespace stmexp
