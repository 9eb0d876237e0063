// Every registered protocol and clock at 100 modelled threads, on data so small that all of them conflict.
// "ok" means that the invariant held and that every thread ended once told to.
#include "support.hpp"

namespace stmexp {
namespace {

constexpr unsigned kCrowd = 100;

Point crowded_point(const ProtocolInfo& protocol, const std::string& clock, const std::string& workload) {
  Point point{"epyc-2s", workload, protocol.name, clock, kCrowd, "scatter", protocol.metadata};
  const std::map<std::string, std::string> small = {
      {"accounts", "200"}, {"audit", "0.01"},  {"size", "16"},     {"range", "32"},
      {"updates", "0.5"},  {"records", "200"}, {"operations", "4"}};
  for (const ParameterSpec& spec : builtin_registry().find_workload(workload)->parameters) {
    const auto value = small.find(spec.key.substr(workload.size() + 1));
    if (value != small.end()) point.parameters.set(spec.key, value->second);
  }
  return point;
}

Point crowded_point(const std::string& protocol, const std::string& workload) {
  const ProtocolInfo& info = builtin_registry().find_protocol(protocol)->info;
  return crowded_point(info, info.usual_clock(), workload);
}

// Returns how many points ran.
unsigned expect_sound(const Point& point) {
  if (builtin_registry().why_left_out(point)) return 0;
  SCOPED_TRACE(point.protocol + ", " + point.metadata + ", " + point.clock + ", " + point.workload + ", " +
               point.contention);
  // A crowd may commit nothing in a short window, so a longer one decides.
  Measurement result = modelled(point, 20);
  for (const unsigned microseconds : {200, 2000}) {
    if (result.statistics.commits == 0) result = modelled(point, microseconds);
  }
  EXPECT_GT(result.statistics.commits, 0U);
  EXPECT_GT(result.counters["coherence_misses"], 0);
  return 1;
}

TEST(EveryProtocol, CommitsAndKeepsEveryWorkloadsInvariantAndEnds) {
  const Registry& registry = builtin_registry();
  for (const ProtocolEntry& protocol : registry.protocols()) {
    const ProtocolInfo& info = protocol.info;
    if (registry.why_left_out(crowded_point(info, info.usual_clock(), "bank"))) continue;
    for (const char* workload : {"bank", "list", "rbtree", "hashset", "skiplist", "ycsb"})
      EXPECT_EQ(expect_sound(crowded_point(info, info.usual_clock(), workload)), 1U) << info.name;
  }
}

TEST(EveryProtocol, CommitsAndEndsOnEveryClockEvenWithoutBackoff) {
  const Registry& registry = builtin_registry();
  std::size_t ran = 0;
  for (const ProtocolEntry& protocol : registry.protocols()) {
    if (protocol.info.metadata != "inline") continue;
    for (const ClockEntry& clock : registry.clocks()) {
      Point point = crowded_point(protocol.info, clock.info.name, "bank");
      point.contention = "immediate";
      ran += expect_sound(point);
    }
  }
  EXPECT_GT(ran, registry.clocks().size());
}

// Next to nothing aborts here, so the policy can act only through the wait for the one lock.
TEST(Contention, GovernsTheWaitForEachGlobalLock) {
  for (const char* protocol : {"mutex", "norec", "jvstm"}) {
    Point point = opteron_point(protocol == std::string("jvstm") ? "global" : "none", 48);
    point.protocol = protocol;
    const Measurement patient = modelled(point);
    point.contention = "immediate";
    const Measurement eager = modelled(point);
    EXPECT_LT(20 * patient.statistics.aborts(), patient.statistics.commits) << protocol;
    EXPECT_GT(eager.statistics.commits, 0U) << protocol;
    EXPECT_GT(throughput_of(patient), 2 * throughput_of(eager)) << protocol;
  }
}

TEST(TwoPlsf, RestartsATransactionAtMostOnceForEachOtherThread) {
  for (const unsigned threads : {2U, 3U, 8U, kCrowd}) {
    for (const char* contention : {"backoff", "immediate"}) {
      Point point = crowded_point("2plsf", "ycsb");
      point.parameters = {{"ycsb.records", "8"}, {"ycsb.reads", "0.5"}};
      point.threads = threads;
      point.contention = contention;
      const Statistics statistics = modelled(point, 1000).statistics;
      EXPECT_GT(statistics.commits, 0U);
      EXPECT_GT(statistics.most_aborts_in_a_row, 0U);
      EXPECT_LT(statistics.most_aborts_in_a_row, threads);
    }
  }
}

TEST(LongReaders, JvstmServesBothKindsPermiStarvesWritersAndTl2Readers) {
  const auto under = [](const char* protocol, const char* clock) {
    Point point = opteron_point(clock, 12, {{"bank.accounts", "256"}, {"bank.auditors", "0.5"}});
    point.protocol = protocol;
    return modelled(point, 1000).statistics;
  };
  const auto transfers = [](const Statistics& all) { return all.commits - all.read_only_commits; };
  const Statistics jvstm = under("jvstm", "global");
  const Statistics permi = under("permi", "none");
  const Statistics tl2 = under("tl2", "global");
  EXPECT_EQ(jvstm.read_only_aborts + permi.read_only_aborts, 0U);
  EXPECT_GT(std::min(jvstm.read_only_commits, permi.read_only_commits), 10 * tl2.read_only_commits);
  EXPECT_GT(transfers(jvstm), 10 * transfers(permi));
}

TEST(RestartableList, TurnsAbortsIntoSecondSearches) {
  Point point = opteron_point("global", 12, {{"list.updates", "1"}});
  point.protocol = "jvstm";
  point.workload = "list";
  const Statistics plain = modelled(point).statistics;
  point.parameters.set("list.search", "restartable");
  const Statistics cured = modelled(point).statistics;
  EXPECT_EQ(plain.extensions, 0U);
  EXPECT_GT(cured.extensions, cured.commits / 4);
  EXPECT_LT(4 * cured.aborts() * plain.commits, plain.aborts() * cured.commits);
  point.protocol = "sser";
  EXPECT_THAT(builtin_registry().why_left_out(point), testing::Optional(testing::HasSubstr("commit time")));
}

TEST(Tick, OfAnOpenAdaptiveClockCostsWhatThatOfTheGlobalOneDoes) {
  const auto ticks = [](const char* clock) {
    Point point = opteron_point(clock, 1, {});
    point.workload = "tick";
    return static_cast<double>(modelled(point, 20).statistics.commits);
  };
  EXPECT_NEAR(ticks("adaptive") / ticks("global"), 1, 0.01);
}

TEST(Tick, EveryClockTicksAndASharedCounterDoesNotScale) {
  std::map<std::string, double> speedup;
  for (const ClockEntry& clock : builtin_registry().clocks()) {
    Point point = opteron_point(clock.info.name, 1);
    point.workload = "tick";
    const double alone = throughput_of(modelled(point, 20));
    ASSERT_GT(alone, 0) << clock.info.name;
    point.threads = 12;
    speedup[clock.info.name] = throughput_of(modelled(point, 20)) / alone;
  }
  EXPECT_LT(speedup["global"], 1);
  for (const char* unshared : {"none", "per-process", "real-time"}) EXPECT_NEAR(speedup[unshared], 12, 0.5);
  EXPECT_THAT(builtin_registry().why_left_out(crowded_point("norec", "tick")),
              testing::Optional(testing::HasSubstr("uses none")));
}

}  // namespace
}  // namespace stmexp
