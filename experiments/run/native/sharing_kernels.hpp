// Loops whose coherence misses are known, run as a native point. Only one thread, the taker, is a worker and
// is counted; its partner prepares the lines between the taker's sweeps.
#pragma once

#include <chrono>
#include <cstdint>

#include <stmexp/core/word.hpp>
#include <stmexp/experiments/registry/point.hpp>
#include <stmexp/perf/counter_plan.hpp>
#include <stmexp/topology/topology.hpp>

namespace stmexp::native {

enum class Kernel : std::uint8_t {
  private_lines,   ///< updates lines that no other core touches
  memory_chase,    ///< follows pointers through lines that are in no cache
  read_sharing,    ///< keeps loading lines that the partner keeps loading
  clean_copy,      ///< loads lines of which only the partner has a copy, an unmodified one
  load,            ///< loads lines that the partner has just written, and whose home is the partner's node
  store,           ///< stores to such lines
  update,          ///< updates them atomically
  update_at_home,  ///< the same, with lines whose home is the taker's node
};

struct KernelRun {
  Kernel kernel;
  Cpu taker;
  Cpu partner;  ///< unused by the first two kernels
};

/// A counter source that derives from this too is told of each access of a kernel, on the thread that makes
/// it. It can then stand in for a PMU.
class KernelObserver {
 public:
  enum class Touch : std::uint8_t { load, store, update, flush };

  virtual ~KernelObserver() = default;
  virtual void touched(const Word& line, Touch touch, const Cpu& cpu) const = 0;
};

/// Whether a program can empty the caches of a line here, which memory_chase and clean_copy need.
bool can_flush_lines();

/// As run_native, with one commit for each line that the taker has touched. One call at a time.
Measurement run_kernel(const KernelRun& run, std::chrono::nanoseconds duration,
                       const perf::CounterPlan& counters);

}  // namespace stmexp::native
