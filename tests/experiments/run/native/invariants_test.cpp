// Every protocol, layout and valid clock keeps every workload's invariant on real threads.
#include <gtest/gtest.h>

#include <stmexp/experiments/cli/builtins/builtins.hpp>
#include <stmexp/experiments/run/native/native.hpp>

namespace stmexp::testing {
namespace {

const Registry& builtin_registry() {
  static const Registry registry = [] {
    Registry all;
    add_builtins(all);
    return all;
  }();
  return registry;
}

/// Data so small that nearly all transactions conflict, and data that is small only to be built quickly.
Parameters data_for(const std::string& workload, unsigned threads, bool tiny) {
  if (workload == "tick") return {};
  if (workload == "ycsb")
    return {
        {"ycsb.records", tiny ? "2" : "128"}, {"ycsb.operations", "4"}, {"ycsb.reads", tiny ? "0.5" : "0.9"}};
  if (workload != "bank") {
    return {{workload + ".size", tiny ? "2" : "64"},
            {workload + ".range", tiny ? "4" : "128"},
            {workload + ".updates", tiny ? "0.9" : "0.3"}};
  }
  if (!tiny)
    return {{"bank.accounts", std::to_string(2 * threads)}, {"bank.locality", "0.5"}, {"bank.audit", "0.1"}};
  return {{"bank.accounts", "2"}, {"bank.locality", "0"}, {"bank.audit", "0.2"}};
}

/// Protocols and their layouts, by position in the registry.
class Invariants : public ::testing::TestWithParam<std::size_t> {};

TEST_P(Invariants, HoldOnRealThreads) {
  const Registry& registry = builtin_registry();
  const ProtocolInfo& protocol = registry.protocols()[GetParam()].info;
  std::uint64_t commits = 0;
  // With no clocks to go through there is time for runs that outlast a time slice many times over.
  const std::chrono::milliseconds shared_window(protocol.uses_clock() ? 4 : 25);
  RunSettings settings;
  for (const WorkloadInfo& workload : registry.workloads()) {
    for (const ClockEntry& clock : registry.clocks()) {
      for (const unsigned threads : {1U, 2U, 16U}) {
        for (const bool tiny : {true, false}) {
          Point point{"native", workload.name, protocol.name, clock.info.name, threads};
          point.metadata = protocol.metadata;
          point.contention = ++settings.seed % 4 < 2 ? "immediate" : "backoff";
          point.parameters = data_for(workload.name, threads, tiny);
          settings.duration = threads == 1 ? std::chrono::milliseconds(1) : shared_window;
          if (registry.why_left_out(point)) continue;
          const Measurement run = run_native(registry, point, settings);
          EXPECT_EQ(run.status, "ok") << workload.name << ", " << clock.info.name << ", " << threads
                                      << " threads, " << (tiny ? "tiny" : "small") << " data, "
                                      << point.contention << ", seed " << settings.seed << ": " << run.detail;
          commits += run.statistics.commits;
        }
      }
    }
  }
  EXPECT_GT(commits, 0U);
}

std::vector<std::size_t> measurable_protocols() {
  std::vector<std::size_t> positions;
  const auto& protocols = builtin_registry().protocols();
  for (std::size_t position = 0; position < protocols.size(); ++position) {
    if (!protocols[position].info.traits.has(ProtocolTrait::check_only)) positions.push_back(position);
  }
  return positions;
}

std::string protocol_test_name(const ::testing::TestParamInfo<std::size_t>& test) {
  const ProtocolInfo& protocol = builtin_registry().protocols()[test.param].info;
  std::string name = protocol.name + '_' + protocol.metadata;
  std::replace(name.begin(), name.end(), '-', '_');
  return name;
}

INSTANTIATE_TEST_SUITE_P(Protocols, Invariants, ::testing::ValuesIn(measurable_protocols()),
                         protocol_test_name);

}  // namespace
}  // namespace stmexp::testing
