#pragma once

#include <atomic>
#include <optional>
#include <stdexcept>
#include <string>

#include <stmexp/core/statistics.hpp>

namespace stmexp {

class CannotTime : public std::runtime_error {
 public:
  CannotTime() : std::runtime_error("this workload's transactions cannot be timed one by one") {}
};

/// A workload on a protocol and a clock, as a back end drives it. Calls that name a thread are made on
/// that thread or fiber, in the order declared here.
template <class Memory>
class Trial {
 public:
  Trial() = default;
  Trial(const Trial&) = delete;
  Trial& operator=(const Trial&) = delete;
  /// Makes no access through the seam but frees through it, so the threads' observers must still exist.
  virtual ~Trial() = default;

  /// Creates the thread's descriptor and its share of the data. Threads take turns, from 0 upwards.
  virtual void prepare(unsigned thread, Memory memory) = 0;
  /// Runs transactions until `stop` is set, giving up one that keeps aborting. May be called again.
  virtual void run(unsigned thread, const std::atomic<bool>& stop) = 0;
  /// Optional: runs one transaction, so that a back end can time it. False if it was given up or failed. A
  /// series of steps ends with run(), after `stop` has been set.
  virtual bool step(unsigned /*thread*/, const std::atomic<bool>& /*stop*/) { throw CannotTime(); }
  /// Optional: Statistics::most_aborts_in_a_row starts again from 0. May be called like statistics().
  virtual void forget_peaks(unsigned /*thread*/) {}
  /// Running totals. A back end of fibers may read them at any moment.
  [[nodiscard]] virtual Statistics statistics(unsigned thread) const = 0;

  /// How the workload's invariant is broken, if it is. Only while no thread runs; bypasses the seam.
  [[nodiscard]] virtual std::optional<std::string> verify() const = 0;
};

}  // namespace stmexp
