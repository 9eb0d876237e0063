// What the analysis makes of time by role, and of the host that it was measured on.
#include <gmock/gmock.h>

#include "first_wall.hpp"

namespace stmexp::testing {
namespace {

using ::testing::AllOf;
using ::testing::Contains;
using ::testing::HasSubstr;
using ::testing::Not;

// On this curve a commit takes 100 ns at 1 thread and 400 ns at 48.
Cells native_wall(const Rates& rates) {
  return wall_of(flat_from_12, rates, on_hardware());
}

TEST(TimeByRole, NamesTheCauseOfANativeWallWithoutAnyCounter) {
  EXPECT_EQ(native_wall(times(250, 30, 10))["cause"], "clock");
  EXPECT_EQ(native_wall(with(times(250, 30, 10), {{"aborts", 3}}))["cause"], "clock");
  EXPECT_EQ(native_wall(times(30, 250, 10))["cause"], "metadata");
  EXPECT_EQ(native_wall(times(0, 30, 250))["cause"], "data conflicts");
  EXPECT_EQ(native_wall(with(times(80, 100, 60), {{"aborts", 3}}))["cause"], "data conflicts");
  EXPECT_EQ(native_wall(with(times(0, 250, 0), {{"validated_reads", 120}}))["cause"], "revalidation");
  EXPECT_EQ(native_wall(times(5, 5, 5))["cause"], "unknown");
  EXPECT_THAT(native_wall(times(250, 30, 10))["finding"],
              HasSubstr("it takes 300 ns longer at 48 threads, with 250 ns more on the clock"));
}

TEST(TimeByRole, BlamesAClockThatDoesNotLeadIfAnotherClearsTheWall) {
  Synthetic sweep;
  sweep.curve(flat_from_12, times(120, 150, 0), on_hardware());
  EXPECT_EQ(first_wall(sweep)["cause"], "metadata");
  Cells rival = on_hardware();
  rival["clock"] = "zoned";
  sweep.curve(linear, times(0, 5, 0), rival);
  EXPECT_EQ(first_wall(sweep)["cause"], "clock");
}

TEST(TimeByRole, TellsWaitingForALockFromBackingOff) {
  EXPECT_EQ(native_wall(times(0, 20, 5, 260))["cause"], "metadata");
  EXPECT_EQ(native_wall(times(20, 0, 5, 260))["cause"], "clock");
  EXPECT_EQ(native_wall(with(times(5, 20, 5, 260), {{"aborts", 0.2}}))["cause"], "data conflicts");
}

TEST(TimeByRole, TellsAProgramsWaitForPrivatizationFromALock) {
  const auto with_wait = [](double seconds) {
    return native_wall(with(times(0, 20, 5, 260), {{"seconds_privatization", seconds}}));
  };
  EXPECT_THAT(with_wait(260e-9)["finding"], HasSubstr("the cause is the wait for privatization"));
  EXPECT_EQ(with_wait(10e-9)["cause"], "metadata");
}

TEST(TimeByRole, FindsTheLockThatModelledThreadsBackOffFrom) {
  EXPECT_EQ(wall_of(flat_from_12, with(misses(0, 0.3, 0.6), times(0, 20, 40)))["cause"], "data conflicts");
  Cells wall = wall_of(flat_from_12, with(misses(0, 0.3, 0.6), times(0, 20, 40, 200)));
  EXPECT_EQ(wall["cause"], "metadata");
  EXPECT_THAT(wall["finding"], HasSubstr("they spin or back off for 50%"));
}

TEST(TimeByRole, SaysWhereTheAddedTimeWentWithTwoThreadCounts) {
  for (const Cells& source : {on_hardware(), Cells{}}) {
    Synthetic sweep;
    sweep.point(1, {2e7}, times(5, 10, 0), source);
    sweep.point(2, {2e7}, times(35, 25, 1), source);
    Cells wall = first_wall(sweep);
    EXPECT_EQ(wall["verdict"], "too few points");
    EXPECT_EQ(wall["seconds_clock_per_commit"], "3.5e-08");
    EXPECT_THAT(wall["finding"],
                HasSubstr("5.00 ns on the clock at 1 thread and 35.0 ns at 2; it takes 50.0 ns longer at 2 "
                          "threads, with 30.0 ns more on the clock, 15.0 ns more on metadata."));
  }
}

TEST(TimeByRole, TellsNoTimeFromNoMeasurement) {
  Synthetic sampled;
  Synthetic unsampled;
  for (const double threads : {1, 2}) {
    sampled.point(threads, {linear(threads)}, times(0, 10, 0), on_hardware());
    unsampled.point(threads, {linear(threads)}, {}, on_hardware());
  }
  EXPECT_THAT(first_wall(sampled)["finding"], HasSubstr("no time on the clock."));
  EXPECT_THAT(first_wall(unsampled)["finding"], Not(HasSubstr("clock")));
  EXPECT_EQ(first_wall(unsampled)["seconds_clock_per_commit"], "");
}

Cells hybrid_wall(const std::function<double(double)>& throughput, bool hybrid = true) {
  Synthetic sweep;
  sweep.host(24, [&](unsigned core) { return hybrid && core >= 8 ? R"("kind":1)" : R"("kind":0)"; });
  for (const double threads : {1, 2, 4, 8, 12, 16, 20, 24})
    sweep.point(threads, {throughput(threads)}, {}, on_hardware());
  return first_wall(sweep);
}

TEST(SmallCores, AreAStepAndNoWall) {
  for (const double worth : {0.0, 0.01, 0.08}) {
    const auto bends = [&](double n) { return linear(n <= 8 ? n : 8 + worth * (n - 8)); };
    EXPECT_EQ(hybrid_wall(bends, false)["verdict"], "wall") << worth;
    Cells wall = hybrid_wall(bends);
    EXPECT_EQ(wall["verdict"], "small cores") << worth;
    EXPECT_EQ(wall["wall_threads"], "");
    EXPECT_THAT(wall["finding"], HasSubstr("beyond 8 threads, where the small cores begin"));
  }
}

TEST(SmallCores, HideNoWallBeforeOrBeyondThem) {
  EXPECT_EQ(hybrid_wall([](double n) { return linear(std::min(n, 4.0)); })["wall_threads"], "4");
  EXPECT_EQ(hybrid_wall([](double n) { return linear(n <= 8 ? n : 64 / n); })["wall_threads"], "8");
  Cells later = hybrid_wall([](double n) { return linear(n <= 8 ? n : 8 + (std::min(n, 16.0) - 8) / 2); });
  EXPECT_EQ(later["wall_threads"], "16");
  EXPECT_THAT(later["finding"], HasSubstr("threads beyond 8 run on small cores"));
}

TEST(ZeroMisses, AreBlamedOnAHypervisorOnlyWhereTheEventCouldCount) {
  const auto warnings = [](const std::string& cpu, const char* in_vm, double threads) {
    Synthetic sweep;
    sweep.host(
        16, [](unsigned core) { return "\"l3\":" + std::to_string(core / 8); },
        R"({"cpu":")" + cpu + R"(","virtual_machine":)" + in_vm + "}");
    sweep.point(threads, {100, 101}, {{"coherence_misses", 0}}, on_hardware());
    return analysis::Analysis(sweep.results).warnings();
  };
  const auto blames_hypervisor = Contains(HasSubstr("hypervisor"));
  EXPECT_THAT(warnings("AMD EPYC 7763", "true", 8),
              AllOf(Not(blames_hypervisor), Contains(HasSubstr("AMD L3"))));
  EXPECT_THAT(warnings("AMD EPYC 7763", "true", 9), blames_hypervisor);
  EXPECT_THAT(warnings("Intel Xeon", "true", 8), blames_hypervisor);
  EXPECT_THAT(warnings("Intel Xeon", "false", 8),
              AllOf(Not(blames_hypervisor), Contains(HasSubstr("--verify"))));
}

}  // namespace
}  // namespace stmexp::testing
