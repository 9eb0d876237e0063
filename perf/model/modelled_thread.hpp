#pragma once

#include <cstdint>
#include <random>

#include <stmexp/core/memory.hpp>
#include <stmexp/perf/model/coherence.hpp>
#include <stmexp/perf/model/time_ledger.hpp>

namespace stmexp::model {

class Simulation;

/// One thread's side of the memory seam: it keeps the thread's own time, and gives way to the threads that
/// are behind it before it does anything that they could notice.
class ModelledThread final : public MemoryObserver {
 public:
  ModelledThread(Simulation& simulation, unsigned number, const std::vector<Cpu>& placed, std::uint64_t seed);

  void access(const Word& word, Access access, Role role) override;
  void begin_attempt() override;
  void spin() override;
  void delay(std::uint64_t nanoseconds) override;
  Time now() override;
  [[nodiscard]] TimeScale time_scale() const override;
  void* allocate(std::size_t bytes) override;
  void deallocate(void* block, std::size_t bytes) override;

  [[nodiscard]] Picoseconds time() const { return time_; }
  [[nodiscard]] const TimeLedger& time_ledger() const { return time_ledger_; }

 private:
  friend class Simulation;

  void access_slowly(std::uint64_t line, Access access, Role role);
  void take_turn_at(LineState& state);
  void pass_turn_at(const LineState& state);
  /// Returns when no other thread is earlier.
  void wait_for_others();

  Simulation& simulation_;
  CoreCaches& caches_;
  Picoseconds time_ = 0;
  Picoseconds per_access_ = 0;
  std::uint64_t accesses_ = 0;
  std::uintptr_t origin_;
  unsigned number_;
  unsigned core_;
  unsigned threads_on_core_;  ///< they divide its computation
  unsigned threads_on_cpu_;   ///< and these its stalls too
  unsigned next_waiter_ = 0;  ///< in a line's queue, which is a ring
  std::uint64_t disturbances_seen_ = 0;
  std::uint64_t waits_ = 0;
  Time counter_offset_;
  std::minstd_rand jitter_;
  TimeLedger time_ledger_;
};

}  // namespace stmexp::model
