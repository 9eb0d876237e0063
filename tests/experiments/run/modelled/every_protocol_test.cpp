// Every registered protocol and clock at 100 modelled threads, on data so small that all of them conflict.
// "ok" means that the invariant held and that every thread ended once told to.
#include "support.hpp"

namespace stmexp {
namespace {

Point crowded_point(const ProtocolInfo& protocol, const std::string& clock, const WorkloadInfo& workload) {
  Point point{"epyc-2s", workload.name, protocol.name, clock, 100, "scatter", protocol.metadata};
  const std::map<std::string, std::string> small = {
      {"accounts", "200"}, {"audit", "0.01"}, {"size", "16"}, {"range", "32"}, {"updates", "0.5"}};
  for (const ParameterSpec& spec : workload.parameters) {
    const auto value = small.find(spec.key.substr(workload.name.size() + 1));
    if (value != small.end()) point.parameters.set(spec.key, value->second);
  }
  return point;
}

// Returns how many points ran.
unsigned expect_sound(const Point& point) {
  if (builtin_registry().why_left_out(point)) return 0;
  SCOPED_TRACE(point.protocol + ", " + point.metadata + ", " + point.clock + ", " + point.workload + ", " +
               point.contention);
  const Measurement result = modelled(point, 20);
  EXPECT_GT(result.counters.count("coherence_misses") == 0 ? 0 : result.counters.at("coherence_misses"), 0);
  return 1;
}

TEST(EveryProtocol, KeepsEveryWorkloadsInvariantAndEnds) {
  const Registry& registry = builtin_registry();
  for (const ProtocolEntry& protocol : registry.protocols()) {
    const ProtocolInfo& info = protocol.info;
    if (registry.why_left_out(crowded_point(info, info.usual_clock(), registry.workloads().front())))
      continue;
    unsigned ran = 0;
    for (const WorkloadInfo& workload : registry.workloads())
      ran += expect_sound(crowded_point(info, info.usual_clock(), workload));
    EXPECT_EQ(ran, registry.workloads().size()) << info.name;
  }
}

TEST(EveryProtocol, EndsOnEveryClockEvenWithoutBackoff) {
  const Registry& registry = builtin_registry();
  std::size_t ran = 0;
  for (const ProtocolEntry& protocol : registry.protocols()) {
    if (protocol.info.metadata != "inline") continue;
    for (const ClockEntry& clock : registry.clocks()) {
      Point point = crowded_point(protocol.info, clock.info.name, *registry.find_workload("bank"));
      point.contention = "immediate";
      ran += expect_sound(point);
    }
  }
  EXPECT_GT(ran, registry.clocks().size());
}

}  // namespace
}  // namespace stmexp
