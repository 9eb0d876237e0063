#include <stmexp/perf/model/model_source.hpp>

#include <stdexcept>
#include <utility>

#include <stmexp/perf/model/simulation.hpp>

namespace stmexp::model {
namespace {

std::string role_event(std::string_view role) {
  return "misses_" + std::string(role);
}

/// Since the run began: misses, or picoseconds for the `seconds_` events.
std::uint64_t total_of_event(const Simulation& simulation, const std::string& event) {
  const MissCounts& counts = simulation.ledger().totals();
  if (event == "coherence_misses") return counts.total();
  if (event == "remote_misses") return counts.remote;
  for (std::size_t role = 0; role < kRoleNames.size(); ++role) {
    if (event == role_event(kRoleNames[role])) return counts.by_role[role];
  }
  Picoseconds rest = simulation.time() * simulation.threads();
  for (std::size_t activity = 0; activity < perf::kActivityNames.size(); ++activity) {
    Picoseconds total = 0;
    for (unsigned thread = 0; thread < simulation.threads(); ++thread) {
      total += simulation.thread(thread).time_ledger().spent(perf::Activity(activity), simulation.time());
    }
    if (event == perf::seconds_column(activity)) return total;
    rest -= std::min(rest, total);
  }
  if (event == perf::kPrivateWorkColumn) return rest;
  throw std::runtime_error("the model does not count " + event);
}

class ModelMeter final : public perf::Meter {
 public:
  ModelMeter(const Simulation& simulation, std::vector<perf::Counter> counters)
      : simulation_(simulation), counters_(std::move(counters)) {}

  void start() override {
    at_start_.clear();
    for (const perf::Counter& counter : counters_)
      at_start_.push_back(total_of_event(simulation_, counter.event));
  }

  std::vector<double> stop() override {
    std::vector<double> values;
    values.reserve(counters_.size());
    for (std::size_t index = 0; index < counters_.size(); ++index) {
      const std::string& event = counters_[index].event;
      const std::uint64_t total = total_of_event(simulation_, event);
      const auto added = static_cast<double>(total - std::min(total, at_start_.at(index)));
      values.push_back(event.starts_with("seconds_") ? added / 1e12 : added);
    }
    return values;
  }

 private:
  const Simulation& simulation_;
  std::vector<perf::Counter> counters_;
  std::vector<std::uint64_t> at_start_;
};

class ModelSource final : public perf::CounterSource {
 public:
  explicit ModelSource(const Simulation* simulation) : simulation_(simulation) {}

  [[nodiscard]] perf::CounterSourceInfo info() const override {
    std::vector<perf::EventInfo> events = {
        {"coherence_misses", "misses that fetch another core's write or invalidate its copy"},
        {"remote_misses", "those whose other copy is in another NUMA node"}};
    for (const std::string_view role : kRoleNames) {
      events.push_back({role_event(role), "coherence misses of accesses whose role is " + std::string(role)});
    }
    for (std::size_t activity = 0; activity < perf::kActivityNames.size(); ++activity) {
      const std::string name(perf::kActivityNames[activity]);
      events.push_back(
          {perf::seconds_column(activity), perf::Activity(activity) == perf::Activity::waiting
                                               ? "time in spin-waits and back-off"
                                               : "time stalled in accesses whose role is " + name});
    }
    events.push_back({perf::kPrivateWorkColumn, "the rest of the threads' time"});
    return {"model", "The coherence model, which fills all its columns on every modelled machine", events};
  }

  [[nodiscard]] std::vector<perf::Counter> plan(const std::vector<std::string>& events) const override {
    std::vector<perf::Counter> counters = CounterSource::plan(events);
    for (perf::Counter& counter : counters) {
      counter.origin = simulation_ != nullptr ? perf::Origin::modelled : perf::Origin::absent;
      if (simulation_ == nullptr)
        counter.note =
            "only a modelled machine counts it under this name; natively, ask for `coherence` and `roles`";
    }
    return counters;
  }

  [[nodiscard]] std::unique_ptr<perf::Meter> open(const std::vector<perf::Counter>& counters) const override {
    if (simulation_ == nullptr) throw std::runtime_error("the model counts nothing on a native run");
    return std::make_unique<ModelMeter>(*simulation_, counters);
  }

 private:
  const Simulation* simulation_;
};

}  // namespace

std::shared_ptr<const perf::CounterSource> make_model_source(const Simulation* simulation) {
  return std::make_shared<ModelSource>(simulation);
}

}  // namespace stmexp::model
