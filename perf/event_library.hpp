// All that the PAPI source asks of PAPI, so that tests can script processors that are not at hand.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include <stmexp/perf/counter_source.hpp>
#include <stmexp/perf/processors.hpp>

namespace stmexp::perf {

struct PmuStatus {
  std::string library;            ///< its name and version
  std::vector<std::string> pmus;  ///< by libpfm's names, such as "skx"
  std::string disabled;           ///< why no named event can be counted, if so
  std::optional<int> paranoid;    ///< kernel.perf_event_paranoid
  bool has_hardware_pmu = false;  ///< the kernel offers one, whether or not we may use it
  bool takes_raw_events = false;  ///< those of raw_event.hpp, even while `disabled`
  ProcessorId processor = {};
  bool hybrid = false;           ///< the kernel has a PMU for each kind of core
  bool sub_numa = false;         ///< a package is several NUMA nodes
  bool ignores_offcore = false;  ///< see kernel_ignores_offcore()
  std::string papi_file = {};    ///< as loaded
  std::string libpfm_file = {};  ///< its name is all that tells the version
};

enum class Probe : std::uint8_t {
  counts,
  not_on_this_cpu,
  not_per_thread,  ///< belongs to a socket or a device, so that a sum over workers would be wrong
  no_permission,
  rejected,
};

class EventLibrary {
 public:
  EventLibrary() = default;
  EventLibrary(const EventLibrary&) = delete;
  EventLibrary& operator=(const EventLibrary&) = delete;
  virtual ~EventLibrary() = default;

  [[nodiscard]] virtual PmuStatus status() const = 0;
  /// Whether it is a preset, or a native event of this or any other processor.
  [[nodiscard]] virtual bool is_event(const std::string& name) const = 0;
  [[nodiscard]] virtual std::vector<std::string> spellings_near(const std::string& name) const = 0;
  /// The name as the library must be given it, whatever its letter case.
  [[nodiscard]] virtual std::string spelling(const std::string& name) const { return name; }
  /// Adds the events to one set, starts and stops it: that an event is listed proves nothing.
  [[nodiscard]] virtual Probe probe(const std::vector<std::string>& events) const = 0;

  virtual void before_run() const = 0;
  [[nodiscard]] virtual std::unique_ptr<Meter> open(const std::vector<std::string>& events) const = 0;
};

/// The real one: PAPI for named events, and the kernel itself for raw ones. PAPI is initialised on first use,
/// so open() works in any process: the one that planned, a child of it, or another program.
std::shared_ptr<const EventLibrary> papi_library();

}  // namespace stmexp::perf
