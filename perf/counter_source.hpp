// The contract between a back end and whatever counts events: PAPI, the operating system, a plug-in.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace stmexp::perf {

inline constexpr const char* kCoherenceColumn = "coherence_misses";
inline constexpr const char* kRemoteColumn = "remote_misses";

enum class Origin : std::uint8_t { measured, modelled, absent };

constexpr std::string_view name_of(Origin origin) {
  return origin == Origin::measured ? "measured" : origin == Origin::modelled ? "modelled" : "absent";
}

/// One event that feeds a result column. A column is the sum of its counters over all workers, and is
/// empty if any of them is absent.
struct Counter {
  std::string column;
  std::string event;  ///< what is counted, in the source's own terms
  Origin origin = Origin::measured;
  /// If absent, why and what to do. Otherwise where the event differs from what the column's name says.
  std::string note = {};
  /// Counters of different passes are never open together; each pass has a window of its own.
  unsigned pass = 0;
  /// It slows the workers, as sampling does. Its pass then gets a window after the others, shared with no
  /// other source.
  bool perturbs = false;
  /// A column that this one and others like it divide among them, in proportion to their values.
  std::string part_of = {};
  /// By design it does not see a line pass between cores that share an L3.
  bool blind_within_l3 = false;
};

/// Counters of one source on one worker thread, which makes every call and destroys the meter.
/// A failure is thrown as std::runtime_error: the run goes on, and those columns stay empty.
class Meter {
 public:
  Meter() = default;
  Meter(const Meter&) = delete;
  Meter& operator=(const Meter&) = delete;
  virtual ~Meter() = default;

  virtual void start() = 0;
  /// What was counted since start(): one value for each counter that the meter was opened with.
  virtual std::vector<double> stop() = 0;
};

/// A name that `[counters] events` accepts.
struct EventInfo {
  std::string name;
  std::string description;
};

struct CounterSourceInfo {
  std::string name;
  std::string description;
  std::vector<EventInfo> events;
  /// Those of `events` that every native run counts, asked or not.
  std::vector<std::string> always = {};
};

class CounterSource {
 public:
  CounterSource() = default;
  CounterSource(const CounterSource&) = delete;
  CounterSource& operator=(const CounterSource&) = delete;
  virtual ~CounterSource() = default;

  [[nodiscard]] virtual CounterSourceInfo info() const = 0;

  /// Whether the name is rightly spelt, even if it cannot be counted here.
  [[nodiscard]] virtual bool knows(const std::string& event) const {
    const std::vector<EventInfo> events = info().events;
    return std::any_of(events.begin(), events.end(), [&](const EventInfo& own) { return own.name == event; });
  }
  /// Names that the source knows beyond those of info(), from which to suggest one for `misspelt`.
  [[nodiscard]] virtual std::vector<std::string> other_spellings(const std::string& /*misspelt*/) const {
    return {};
  }

  /// The counters behind known events. By default, each event is measured into a column of its name.
  [[nodiscard]] virtual std::vector<Counter> plan(const std::vector<std::string>& events) const {
    std::vector<Counter> counters;
    counters.reserve(events.size());
    for (const std::string& event : events) counters.push_back({event, event});
    return counters;
  }

  /// Further counters that build on those of all sources. Called after plan(), if that was called.
  [[nodiscard]] virtual std::vector<Counter> plan_after(const std::vector<Counter>& /*planned*/) const {
    return {};
  }

  /// Called before a run starts its workers, possibly in a child of the process that called plan().
  virtual void before_run() const {}
  /// Called on each pinned worker, on many at once, with the counters of one pass that are not absent.
  [[nodiscard]] virtual std::unique_ptr<Meter> open(const std::vector<Counter>& counters) const = 0;
};

}  // namespace stmexp::perf
