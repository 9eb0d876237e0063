// The choice of events and passes, on scripted processors.
#include <gmock/gmock.h>

#include <map>

#include <stmexp/perf/papi_source.hpp>

#include "experiments/run/native/scripted_trial.hpp"

namespace stmexp::perf {
namespace {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Pair;

class FixedMeter final : public Meter {
 public:
  explicit FixedMeter(std::vector<double> values) : values_(std::move(values)) {}
  void start() override {}
  std::vector<double> stop() override { return values_; }

 private:
  std::vector<double> values_;
};

/// Has `slots` counters, of which perf:: events need none.
struct ScriptedPmu final : EventLibrary {
  PmuStatus facts{"PAPI", {"perf", "skx"}, "", 2, true};
  std::size_t slots = 4;
  std::map<std::string, Probe> refused;
  Probe hardware = Probe::counts;
  std::map<std::string, double> counts;

  [[nodiscard]] PmuStatus status() const override { return facts; }
  [[nodiscard]] bool is_event(const std::string& name) const override { return name != "NONSENSE"; }
  [[nodiscard]] std::vector<std::string> spellings_near(const std::string&) const override { return {}; }
  [[nodiscard]] Probe probe(const std::vector<std::string>& events) const override {
    std::size_t used = 0;
    for (const std::string& event : events) {
      if (refused.contains(event)) return refused.at(event);
      if (!event.starts_with("perf::")) ++used;
    }
    return used == 0 ? Probe::counts : used > slots ? Probe::rejected : hardware;
  }
  void before_run() const override {}
  [[nodiscard]] std::unique_ptr<Meter> open(const std::vector<std::string>& events) const override {
    if (probe(events) != Probe::counts) throw std::runtime_error("these do not fit");
    std::vector<double> values;
    values.reserve(events.size());
    for (const std::string& event : events) values.push_back(counts.at(event));
    return std::make_unique<FixedMeter>(values);
  }
};

class Selection : public ::testing::Test {
 protected:
  CounterPlan plan(const std::vector<std::string>& events) {
    CounterRegistry registry;
    registry.add(make_papi_source(pmu_));
    return {registry, events};
  }

  std::shared_ptr<ScriptedPmu> pmu_ = std::make_shared<ScriptedPmu>();
};

TEST_F(Selection, FollowsTheProcessor) {
  EXPECT_EQ(plan({"coherence"}).columns().at(1).event,
            "MEM_LOAD_L3_MISS_RETIRED:REMOTE_HITM + MEM_LOAD_L3_MISS_RETIRED:REMOTE_FWD");
  pmu_->facts.pmus = {"amd64_fam19h_zen3"};
  EXPECT_EQ(plan({"coherence"}).columns().at(1).event, "DEMAND_DATA_CACHE_FILLS_FROM_SYSTEM:EXT_CACHE_RMT");
  pmu_->facts.pmus = {"arm_v1"};
  EXPECT_EQ(plan({"coherence"}).columns().at(0).event, "L2D_CACHE_REFILL");
}

TEST_F(Selection, SaysWhereAnEventIsAProxyOrMissing) {
  pmu_->facts.pmus = {"amd64_fam17h_zen1"};
  EXPECT_THAT(plan({"coherence"}).messages(),
              ElementsAre(AllOf(HasSubstr("coherence_misses"), HasSubstr("proxy")),
                          AllOf(HasSubstr("remote_misses empty"), HasSubstr("no per-thread event"))));
  pmu_->facts.pmus = {"unheard_of"};
  EXPECT_THAT(plan({"coherence"}).messages(), ElementsAre(HasSubstr("no coherence events are known")));
}

TEST_F(Selection, GivesOneMessageForOneCause) {
  const std::vector<std::string> events = {"coherence", "PAPI_TOT_CYC", "perf::TASK-CLOCK"};
  const auto expect_only = [&](const char* advice) {
    EXPECT_THAT(
        plan(events).messages(),
        ElementsAre(AllOf(HasSubstr("coherence_misses, remote_misses, PAPI_TOT_CYC"), HasSubstr(advice))));
  };
  pmu_->hardware = Probe::no_permission;
  expect_only("CAP_PERFMON");
  pmu_->facts.paranoid = 4;
  expect_only("sysctl kernel.perf_event_paranoid=2");
  pmu_->hardware = Probe::rejected;
  pmu_->facts.has_hardware_pmu = false;
  expect_only("no hardware PMU");
  pmu_->facts = {"PAPI", {}, "Error libpfm4 no default PMU found", 2, true};
  expect_only("a newer PAPI");
}

TEST_F(Selection, LeavesASumEmptyIfOneOfItsEventsIsMissing) {
  pmu_->refused["MEM_LOAD_L3_HIT_RETIRED:XSNP_HITM"] = Probe::rejected;
  pmu_->counts = {{"MEM_LOAD_L3_MISS_RETIRED:REMOTE_HITM", 3}, {"MEM_LOAD_L3_MISS_RETIRED:REMOTE_FWD", 4}};
  EXPECT_THAT(testing::run_script({}, 2, plan({"coherence"})).counters,
              ElementsAre(Pair("remote_misses", 14)));
}

TEST_F(Selection, CountsASharedEventOnceAndSoftwareEventsInTheFirstPass) {
  pmu_->slots = 3;
  EXPECT_EQ(plan({"coherence", "MEM_LOAD_L3_HIT_RETIRED:XSNP_HITM", "coherence"}).passes(), 1U);
  const CounterPlan two = plan({"coherence", "A", "perf::TASK-CLOCK"});
  ASSERT_EQ(two.passes(), 2U);
  EXPECT_EQ(two.batches(0).at(0).counters.back().column, "perf::TASK-CLOCK");
}

TEST_F(Selection, ScalesLaterPassesToTheCommitsOfTheFirst) {
  pmu_->slots = 2;
  pmu_->counts = {{"MEM_LOAD_L3_HIT_RETIRED:XSNP_HITM", 100},
                  {"MEM_LOAD_L3_MISS_RETIRED:REMOTE_HITM", 200},
                  {"MEM_LOAD_L3_MISS_RETIRED:REMOTE_FWD", 150},
                  {"A", 500},
                  {"B", 4000}};
  testing::Script script;
  script.run = [](unsigned, unsigned call, const std::atomic<bool>&) {
    return std::array<std::uint64_t, 4>{7, 100, 50, 400}.at(call);  // the warm-up and three passes
  };
  const Measurement run = testing::run_script(script, 2, plan({"coherence", "A", "B"}));
  // Per commit: 1 + 2 + 3 coherence misses, 2 + 3 remote ones, 10 of A and 10 of B.
  EXPECT_EQ(run.statistics.commits, 200U);
  EXPECT_THAT(run.counters, ElementsAre(Pair("A", 2000), Pair("B", 2000), Pair("coherence_misses", 1200),
                                        Pair("remote_misses", 1000)));
}

TEST_F(Selection, GivesAColumnToTheSourceThatCanCountIt) {
  struct Rival final : CounterSource {
    Origin origin = Origin::absent;
    [[nodiscard]] CounterSourceInfo info() const override { return {"rival", "", {{"guess", ""}}}; }
    [[nodiscard]] std::vector<Counter> plan(const std::vector<std::string>&) const override {
      return {{"remote_misses", "guess", origin}};
    }
    [[nodiscard]] std::unique_ptr<Meter> open(const std::vector<Counter>&) const override { return nullptr; }
  };
  const auto rival = std::make_shared<Rival>();
  CounterRegistry registry;
  registry.add(make_papi_source(pmu_));
  registry.add(rival);
  const auto owner = [&] { return CounterPlan(registry, {"coherence", "guess"}).columns().at(1).source; };
  EXPECT_EQ(owner(), "papi");
  rival->origin = Origin::modelled;
  EXPECT_THROW(owner(), std::invalid_argument);
  pmu_->hardware = Probe::rejected;
  EXPECT_EQ(owner(), "rival");
}

TEST_F(Selection, RefusesAnUnknownEventAndATakenName) {
  EXPECT_THROW(plan({"NONSENSE"}), std::invalid_argument);
  CounterRegistry registry;
  add_builtin_sources(registry);
  EXPECT_THROW(registry.add(make_papi_source(pmu_)), std::invalid_argument);
}

}  // namespace
}  // namespace stmexp::perf
