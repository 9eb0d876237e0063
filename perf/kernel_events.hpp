// Raw events on the calling thread, straight through perf_event_open. Nothing here keeps process-wide state.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include <stmexp/perf/counter_source.hpp>
#include <stmexp/perf/raw_event.hpp>

namespace stmexp::perf {

/// Whether the kernel offers a PMU of that name, such as "cpu_atom".
bool kernel_has_pmu(const std::string& name);
bool kernel_has_core_pmu();
/// A kernel older than the processor drives only its architectural counters. It then accepts an offcore
/// event, ignores its `config1` and counts nothing.
bool kernel_ignores_offcore();
/// False for the PMU of a socket or a device.
bool counts_per_thread(const RawEvent& event);

/// Counts in user mode, never multiplexed. Throws std::system_error if the kernel refuses an event.
class KernelCounters final : public Meter {
 public:
  /// With a period, each descriptor also writes the instruction address of every so many events to its ring.
  explicit KernelCounters(const std::vector<RawEvent>& events, std::uint64_t sample_period = 0);

  void start() override;
  /// Throws if the thread spent time on a kind of core for which an event has no code.
  std::vector<double> stop() override;
  /// Stops, and throws only if the events did not get their counters.
  void stop_trial();

  [[nodiscard]] std::vector<int> descriptors() const;

 private:
  class File {
   public:
    explicit File(int descriptor) : descriptor_(descriptor) {}
    File(File&& other) noexcept;
    ~File();
    [[nodiscard]] int get() const { return descriptor_; }

   private:
    int descriptor_;
  };

  struct Reading {
    std::uint64_t enabled = 0;  ///< nanoseconds
    std::uint64_t running = 0;
    std::vector<std::uint64_t> counts;
  };

  /// The codes of one PMU, which the kernel schedules together. The first leads.
  struct Group {
    std::uint32_t type;
    std::vector<File> files = {};
    std::vector<std::size_t> events = {};
    Reading at_start = {};

    [[nodiscard]] Reading read() const;
  };

  void switch_all(unsigned long request) const;

  std::size_t events_;
  std::vector<Group> groups_;
};

}  // namespace stmexp::perf
