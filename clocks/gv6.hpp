#pragma once

#include <stmexp/clocks/counter.hpp>
#include <stmexp/core/random.hpp>

namespace stmexp {

/// TL2's GV6: a commit ticks as GV4 with a small probability, and otherwise as GV5. The counter then moves
/// without waiting for a transaction to find it behind, and still is rarely written.
template <class Memory>
class Gv6Clock : public SharedCounter<Memory> {
 public:
  struct Caller : ClockCaller<Memory> {
    Random random = Random(0);
  };

  static ClockInfo info() {
    using enum ClockGuarantee;
    return {"gv6",
            "one counter: as gv4 for a random few of the commits, and as gv5 for the rest",
            always_gives({bounds_future, time_base}),
            {{"clock.increments", ParameterType::share, "0.03125",
              "share of commits that try to increment gv6's counter"}}};
  }

  explicit Gv6Clock(const Setup& setup)
      : SharedCounter<Memory>(setup, "gv6 clock"),
        increment_(setup.tiny_limits ? 0.5 : setup.parameters.real("clock.increments")),
        seed_(setup.seed) {}

  /// The complement keeps these streams apart from the workloads'.
  void join(Caller& caller) { caller.random = Random(seed_, ~Word{caller.thread} - 1); }

  Time tick(Caller& caller, Time /*floor*/) {
    return increment_.happens(caller.random) ? increment_or_share(caller.memory, this->counter())
                                             : this->start(caller) + 1;
  }
  Time refresh(Caller& caller, Time seen) { return raise_counter(caller.memory, this->counter(), seen); }
  Time lag(Caller& /*caller*/) { return 1; }

 private:
  Chance increment_;
  std::uint64_t seed_;
};

}  // namespace stmexp
