#include <stmexp/perf/papi_source.hpp>

#include <strings.h>

#include <algorithm>
#include <map>
#include <set>

#include <stmexp/perf/coherence_events.hpp>
#include <stmexp/perf/counter_registry.hpp>
#include <stmexp/perf/event_choice.hpp>
#include <stmexp/perf/os_source.hpp>
#include <stmexp/perf/raw_event.hpp>

namespace stmexp::perf {
namespace {

constexpr const char* kCoherenceGroup = "coherence";
constexpr const char* kCacheGroup = "cache";

/// `column=A + B`, as column_definition() writes it.
struct Definition {
  std::string column;
  std::vector<std::string> terms;
};

std::optional<Definition> parse_definition(const std::string& event) {
  for (const std::string column : {kCoherenceColumn, kRemoteColumn}) {
    if (event.starts_with(column + '=')) return Definition{column, terms_of(event.substr(column.size() + 1))};
  }
  return std::nullopt;
}

// The table also has events of architectures that this build of libpfm leaves out.
bool in_coherence_table(const std::string& event) {
  return std::any_of(coherence_table().begin(), coherence_table().end(), [&](const CoherenceEvents& row) {
    const auto same = [&](const std::string& own) { return strcasecmp(own.c_str(), event.c_str()) == 0; };
    return std::any_of(row.coherence.begin(), row.coherence.end(), same) ||
           std::any_of(row.remote.begin(), row.remote.end(), same);
  });
}

/// Gives counters that share an event the value of the one hardware counter behind them.
class SharingMeter final : public Meter {
 public:
  SharingMeter(const EventLibrary& library, const std::vector<Counter>& counters) {
    std::vector<std::string> events;
    for (const Counter& counter : counters) {
      const auto known = std::find(events.begin(), events.end(), counter.event);
      slots_.push_back(static_cast<std::size_t>(known - events.begin()));
      if (known == events.end()) events.push_back(counter.event);
    }
    meter_ = library.open(events);
  }

  void start() override { meter_->start(); }

  std::vector<double> stop() override {
    const std::vector<double> counted = meter_->stop();
    std::vector<double> values;
    values.reserve(slots_.size());
    for (const std::size_t slot : slots_) values.push_back(counted.at(slot));
    return values;
  }

 private:
  std::vector<std::size_t> slots_;
  std::unique_ptr<Meter> meter_;
};

class PapiSource final : public CounterSource {
 public:
  explicit PapiSource(std::shared_ptr<const EventLibrary> library) : library_(std::move(library)) {}

  [[nodiscard]] CounterSourceInfo info() const override {
    return {"papi",
            "Hardware and kernel counters; any other PAPI preset, native or raw event can be named too",
            {{kCoherenceGroup, "coherence_misses and remote_misses, from the right events for the processor"},
             {kCacheGroup, "l1_misses, l2_misses and llc_misses, likewise"},
             {"PAPI_TOT_CYC", "cycles"},
             {"PAPI_TOT_INS", "instructions"},
             {"perf::CYCLES", "cycles, also on processors without presets"},
             {"perf::INSTRUCTIONS", "instructions, also on processors without presets"},
             {"perf::CACHE-MISSES", "misses of the last-level cache, as the kernel defines them"},
             {"perf::TASK-CLOCK", "nanoseconds on a CPU; needs no PMU"},
             {"perf::PAGE-FAULTS", "page faults; needs no PMU"}}};
  }

  [[nodiscard]] bool knows(const std::string& event) const override {
    if (const auto definition = parse_definition(event)) {
      const std::vector<std::string>& terms = definition->terms;
      return std::all_of(terms.begin(), terms.end(), [&](const auto& term) { return is_single_event(term); });
    }
    return CounterSource::knows(event) || is_single_event(event);
  }

  [[nodiscard]] std::vector<std::string> other_spellings(const std::string& misspelt) const override {
    return library_->spellings_near(misspelt);
  }

  [[nodiscard]] std::vector<Counter> plan(const std::vector<std::string>& events) const override {
    const EventChoice choice(*library_);
    const auto is_defined = [&](const Counter& counter) {
      return std::any_of(events.begin(), events.end(),
                         [&](const std::string& event) { return event.starts_with(counter.column + '='); });
    };
    std::vector<Counter> counters;
    for (const std::string& event : events) {
      if (event == kCoherenceGroup || event == kCacheGroup) {
        const std::vector<Counter> group = event == kCacheGroup ? choice.cache() : choice.coherence();
        std::remove_copy_if(group.begin(), group.end(), std::back_inserter(counters), is_defined);
      } else if (const auto definition = parse_definition(event)) {
        for (const std::string& term : definition->terms) {
          Counter& counter = counters.emplace_back(choice.named(definition->column, term));
          if (counter.origin != Origin::absent) counter.note = "defined by the experiment";
        }
      } else {
        counters.push_back(choice.named(event, event));
      }
    }
    assign_passes(counters);
    return counters;
  }

  void before_run() const override { library_->before_run(); }

  [[nodiscard]] std::unique_ptr<Meter> open(const std::vector<Counter>& counters) const override {
    return std::make_unique<SharingMeter>(*library_, counters);
  }

 private:
  [[nodiscard]] bool is_single_event(const std::string& event) const {
    if (event == kCoherenceGroup || event == kCacheGroup) return false;
    return CounterSource::knows(event) || in_coherence_table(event) || library_->is_event(event);
  }

  /// Each event joins the first pass that still takes it. What fits depends on the events themselves and on
  /// the NMI watchdog, so only trying tells.
  void assign_passes(std::vector<Counter>& counters) const {
    std::set<std::string> empty_columns;
    for (const Counter& counter : counters) {
      if (counter.origin == Origin::absent) empty_columns.insert(counter.column);
    }
    std::vector<std::vector<std::string>> passes;
    std::map<std::string, unsigned> pass_of;
    for (Counter& counter : counters) {
      if (empty_columns.contains(counter.column)) continue;
      const auto [entry, is_new] = pass_of.try_emplace(counter.event, 0);
      unsigned& pass = entry->second;
      for (; is_new && pass < passes.size(); ++pass) {
        passes[pass].push_back(counter.event);
        if (library_->probe(passes[pass]) == Probe::counts) break;
        passes[pass].pop_back();
      }
      if (pass == passes.size()) passes.push_back({counter.event});
      counter.pass = pass;
    }
  }

  std::shared_ptr<const EventLibrary> library_;
};

}  // namespace

std::string column_definition(const std::string& column, const std::vector<std::string>& events) {
  std::string text = column + '=';
  for (const std::string& event : events) text += (&event == &events.front() ? "" : " + ") + event;
  return text;
}

std::shared_ptr<const CounterSource> make_papi_source(std::shared_ptr<const EventLibrary> library) {
  return std::make_shared<PapiSource>(std::move(library));
}

void add_builtin_sources(CounterRegistry& registry) {
  registry.add(make_papi_source(papi_library()));
  registry.add(make_os_source());
}

}  // namespace stmexp::perf
