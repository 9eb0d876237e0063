#include <stmexp/perf/miss_roles.hpp>

#include <map>
#include <stdexcept>

#include <stmexp/perf/miss_sampler.hpp>
#include <stmexp/perf/pfm_catalogue.hpp>

namespace stmexp::perf {
namespace {

constexpr std::string_view kSampledFrom = "sampled from ";
constexpr const char* kSkid =
    "sampled in a window of its own; an overflow can arrive late, so a miss may be charged to a later access "
    "or to misses_other";

std::string misses_column(std::size_t role) {
  return "misses_" + std::string(kRoleNames[role]);
}

std::vector<RawEvent> sampled_events(const std::string& description) {
  std::vector<RawEvent> events;
  for (const std::string& term : terms_of(description.substr(kSampledFrom.size()))) {
    events.push_back(parse_raw_event(term).value());
  }
  return events;
}

/// What is sampled in each pass, in codes that a worker can open without libpfm. Throws why it cannot be.
std::map<unsigned, std::string> describe_passes(const AccessSites& sites, const std::vector<Counter>& whole) {
  std::map<unsigned, std::string> passes;
  for (const Counter& counter : whole) {
    if (counter.origin == Origin::absent) throw std::runtime_error(counter.note);
  }
  if (sites.accesses() == 0) throw std::runtime_error("no shared access of this build is marked");
  for (const Counter& counter : whole) {
    std::optional<RawEvent> event = parse_raw_event(counter.event);
    if (const auto code = event ? std::nullopt : raw_code_of(counter.event)) event = RawEvent{*code};
    if (!event) throw std::runtime_error("only native and raw events can be sampled, not " + counter.event);
    std::string& description = passes[counter.pass + 1];
    description.append(description.empty() ? kSampledFrom : " + ").append(text_of(*event));
  }
  try {
    for (const auto& [pass, description] : passes)
      const MissSampler trial(sites, sampled_events(description));
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(std::string("coherence misses cannot be sampled here: ") + error.what());
  }
  return passes;
}

class MissRolesMeter final : public Meter {
 public:
  MissRolesMeter(const AccessSites& sites, const std::vector<Counter>& counters)
      : sampler_(sites, sampled_events(counters.front().event)), counters_(counters) {}

  void start() override { sampler_.start(); }

  std::vector<double> stop() override {
    const MissSampler::ByRole samples = sampler_.stop();
    std::vector<double> values;
    for (const Counter& counter : counters_) {
      for (std::size_t role = 0; role < samples.size(); ++role) {
        if (counter.column == misses_column(role)) values.push_back(static_cast<double>(samples[role]));
      }
    }
    return values;
  }

 private:
  MissSampler sampler_;
  std::vector<Counter> counters_;
};

}  // namespace

std::vector<Counter> plan_miss_roles(const AccessSites& sites, const std::vector<Counter>& planned) {
  std::vector<Counter> whole;
  for (const Counter& counter : planned) {
    if (counter.column == kCoherenceColumn) whole.push_back(counter);
  }
  std::vector<Counter> counters;
  if (whole.empty()) return counters;
  const auto add_roles = [&](const std::string& event, Origin origin, const std::string& note,
                             unsigned pass) {
    for (std::size_t role = 0; role < kRoleNames.size(); ++role) {
      counters.push_back({misses_column(role), event, origin, note, pass, true, kCoherenceColumn});
    }
  };
  try {
    for (const auto& [pass, event] : describe_passes(sites, whole))
      add_roles(event, Origin::measured, kSkid, pass);
  } catch (const std::runtime_error& error) {
    add_roles("", Origin::absent, error.what(), 0);
  }
  return counters;
}

std::unique_ptr<Meter> open_miss_roles(const AccessSites& sites, const std::vector<Counter>& counters) {
  return std::make_unique<MissRolesMeter>(sites, counters);
}

}  // namespace stmexp::perf
