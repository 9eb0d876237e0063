#include <stmexp/perf/roles_source.hpp>

#include <mutex>
#include <stdexcept>

#include <stmexp/perf/miss_roles.hpp>
#include <stmexp/perf/time_sampler.hpp>

namespace stmexp::perf {
namespace {

constexpr const char* kWholeTime = "cpu_seconds";

/// Nothing for private work.
std::optional<Activity> activity_behind(const Counter& counter) {
  if (counter.column == kPrivateWorkColumn) return std::nullopt;
  for (std::size_t activity = 0; activity < kActivityNames.size(); ++activity) {
    if (counter.column == seconds_column(activity)) return static_cast<Activity>(activity);
  }
  throw std::runtime_error("sampling does not fill " + counter.column);
}

class RolesMeter final : public Meter {
 public:
  RolesMeter(const AccessSites& sites, const std::vector<Counter>& counters) : sampler_(sites) {
    for (const Counter& counter : counters) activities_.push_back(activity_behind(counter));
  }

  void start() override { sampler_.start(); }

  std::vector<double> stop() override {
    sampler_.stop();
    if (sampler_.samples() == 0) throw std::runtime_error("a worker was never sampled; lengthen `duration`");
    std::vector<double> values;
    values.reserve(activities_.size());
    for (const auto& activity : activities_)
      values.push_back(activity ? sampler_.seconds(*activity) : sampler_.private_seconds());
    return values;
  }

 private:
  TimeSampler sampler_;
  std::vector<std::optional<Activity>> activities_;
};

class RolesSource final : public CounterSource {
 public:
  explicit RolesSource(const MarkedModule& module) : module_(module) {}

  [[nodiscard]] CounterSourceInfo info() const override {
    return {"roles",
            "A timer that samples which shared access each worker is making",
            {{"roles", "time spent on the clock, metadata, data and waiting; takes a window of its own"}}};
  }

  [[nodiscard]] std::vector<Counter> plan(const std::vector<std::string>& /*events*/) const override {
    const std::optional<std::string> obstacle = why_not_here();
    std::vector<Counter> counters;
    for (std::size_t activity = 0; activity <= kActivityNames.size(); ++activity) {
      Counter& counter = counters.emplace_back();
      counter.column = activity < kActivityNames.size() ? seconds_column(activity) : kPrivateWorkColumn;
      counter.event = "sampled by a timer, every " +
                      std::to_string(TimeSampler::kMeanIntervalNanoseconds / 1000) + " us on average";
      counter.origin = obstacle ? Origin::absent : Origin::measured;
      counter.note = obstacle.value_or("");
      counter.perturbs = true;
      // A sampled thread leaves the others alone, so they commit faster than in the first window, and a time
      // for each commit would be too low. The shares suffer far less.
      counter.part_of = kWholeTime;
    }
    return counters;
  }

  [[nodiscard]] std::vector<Counter> plan_after(const std::vector<Counter>& planned) const override {
    return plan_miss_roles(sites(), planned);
  }

  [[nodiscard]] std::unique_ptr<Meter> open(const std::vector<Counter>& counters) const override {
    if (counters.front().part_of == kCoherenceColumn) return open_miss_roles(sites(), counters);
    return std::make_unique<RolesMeter>(sites(), counters);
  }

 private:
  /// Made on first use, since most commands never sample.
  [[nodiscard]] const AccessSites& sites() const {
    std::call_once(sorted_, [this] { sites_.emplace(module_); });
    return *sites_;
  }

  [[nodiscard]] std::optional<std::string> why_not_here() const {
    if (sites().accesses() == 0)
      return "no shared access of this build is marked; sampling needs x86-64 or AArch64";
    try {
      const TimeSampler trial(sites());
    } catch (const std::runtime_error& error) {
      return error.what();
    }
    return std::nullopt;
  }

  MarkedModule module_;
  mutable std::once_flag sorted_;
  mutable std::optional<AccessSites> sites_;
};

}  // namespace

std::shared_ptr<const CounterSource> make_roles_source(const MarkedModule& module) {
  return std::make_shared<RolesSource>(module);
}

}  // namespace stmexp::perf
