#include <gmock/gmock.h>

#include <stmexp/experiments/cli/builtins/builtins.hpp>

namespace stmexp {
namespace {

class Builtins : public ::testing::Test {
 protected:
  Builtins() { add_builtins(registry); }

  std::string reason(const char* protocol, const char* clock, Point point = {}) const {
    point.protocol = protocol;
    point.clock = clock;
    return registry.why_left_out(point).value_or("runs");
  }

  Registry registry;
};

TEST_F(Builtins, EveryMeasuredProtocolRunsEveryWorkloadOnItsDefaultClock) {
  for (const ProtocolEntry& protocol : registry.protocols()) {
    for (const WorkloadInfo& workload : registry.workloads()) {
      const Point point{.workload = workload.name, .metadata = protocol.info.metadata};
      const std::string clock = protocol.info.usual_clock();
      EXPECT_EQ(reason(protocol.info.name.c_str(), clock.c_str(), point) == "runs",
                !protocol.info.traits.has(ProtocolTrait::check_only) &&
                    (workload.name != "tick" || protocol.info.uses_clock()))
          << protocol.info.name;
    }
  }
}

TEST_F(Builtins, PointsThatMakeNoSenseSayWhy) {
  using ::testing::HasSubstr;
  EXPECT_THAT(reason("tl2", "none"), HasSubstr("time-base"));
  EXPECT_THAT(reason("jvstm", "gv4"), HasSubstr("counts-commits"));
  EXPECT_THAT(reason("mutex", "global"), HasSubstr("uses no clock"));
  EXPECT_THAT(reason("permi", "none", {.metadata = "table"}), HasSubstr("no 'table'"));
  EXPECT_THAT(reason("sequential", "none", {.threads = 2}), HasSubstr("one thread"));
  EXPECT_THAT(reason("sser", "global", {.parameters = {{"bank.counter", "delayed"}}}),
              HasSubstr("commit time"));
}

TEST_F(Builtins, TheCriterionFollowsFromTheClock) {
  const auto claims = [&](const char* clock, const char* start) {
    const Parameters parameters{{"clock.start", start}};
    return registry.find_protocol("sser")->info.claims(
        registry.find_clock(clock)->info.guarantees(parameters), parameters);
  };
  EXPECT_TRUE(claims("real-time", "cached").has(Property::opacity));
  EXPECT_FALSE(claims("dap", "cached").has(Property::opacity));
  EXPECT_TRUE(claims("per-thread", "cached").has(Property::sser_plus));
  EXPECT_FALSE(claims("per-thread", "own").has(Property::sser_plus));
}

TEST_F(Builtins, ANameCannotBeTakenTwice) {
  ClockEntry clash = *registry.find_clock("global");
  clash.info.name = "dap";
  EXPECT_THROW(registry.add(clash), std::invalid_argument);
}

}  // namespace
}  // namespace stmexp
