// A clock with two counters, one for even threads and one for odd ones.
#include <stmexp/experiments/cli/builtins/registration.hpp>
#include <stmexp/experiments/cli/plugin.hpp>

namespace stmexp {

template <class Memory>
class ParityClock {
 public:
  static ClockInfo info() {
    return {"parity", "one counter for even threads and one for odd threads",
            always_gives({ClockGuarantee::bounds_future, ClockGuarantee::passive})};
  }

  explicit ParityClock(const Setup& setup) : counters_(setup.arena.array<IsolatedWord>(2, "parity clock")) {}

  // No later tick can be at or below the smaller counter.
  Time start(ClockCaller<Memory>& caller) {
    const Time even = read_counter(caller.memory, counters_[0].word);
    return std::min(even, read_counter(caller.memory, counters_[1].word));
  }

  Time tick(ClockCaller<Memory>& caller, Time floor) {
    Word& own = counters_[caller.thread % 2].word;
    const Time time = std::max(read_counter(caller.memory, own), floor) + 1;
    raise_counter(caller.memory, own, time);
    return time;
  }

 private:
  std::span<IsolatedWord> counters_;
};

const Plugin parity_plugin([](Registry& registry) { add_clock<ParityClock>(registry); });

}  // namespace stmexp
