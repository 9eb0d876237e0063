#include <nlohmann/json.hpp>

#include <stmexp/experiments/cli/commands.hpp>
#include <stmexp/experiments/files/profiles/machines.hpp>

#include "experiments/files/profiles/support.hpp"

namespace stmexp {
namespace {

std::string output_of(const Command& command, const CommandArguments& arguments) {
  testing::internal::CaptureStdout();
  EXPECT_EQ(command.run(arguments), kExitSuccess);
  return testing::internal::GetCapturedStdout();
}

TEST(TopologyCommand, PrintsCountsThreadsAndClocksAsJson) {
  const auto json = nlohmann::json::parse(output_of(
      topology_command(),
      {{{"--machine", {"opteron-48"}}, {"--threads", {"6"}}, {"--placement", {"Scatter"}}, {"--json", {}}}}));
  EXPECT_EQ(json["source"], "modelled");
  EXPECT_EQ(json["packages"], 4);
  EXPECT_EQ(json["numa_nodes"], 8);
  EXPECT_EQ(json["cores"], 48);
  EXPECT_EQ(json["pus"], 48);
  EXPECT_EQ(json["threads"][5]["cpu"], 18);
  EXPECT_FALSE(json["cpus"][0].contains("kind") || json["threads"][0].contains("kind"));
  EXPECT_EQ(json["clocks"]["per-socket"][1].dump(), R"({"numa_node":2,"threads":[1,5]})");
  EXPECT_EQ(json["clocks"]["per-numa"].size(), 6U);
}

TEST(TopologyCommand, SaysWhichMachinesAreModelled) {
  EXPECT_THAT(output_of(topology_command(), {{{"--machine", {"xeon-2s"}}}}),
              testing::AllOf(testing::StartsWith("xeon-2s (modelled)"), testing::HasSubstr("16-31,48-63")));
  EXPECT_THAT(output_of(topology_command(), {}), testing::StartsWith("native: this host"));
}

TEST(TopologyCommand, RefusesBadOptions) {
  EXPECT_THAT(
      [] {
        topology_command().run({{{"--threads", {"0"}}}});
      },
      refuses_with("--threads: give between 1"));
  EXPECT_THAT(
      [] {
        topology_command().run({{{"--placement", {"scater"}}}});
      },
      refuses_with("did you mean 'scatter'?"));
}

using CalibrateCommand = WithScratchFolder;

TEST_F(CalibrateCommand, KeepsTheKindsOfAHybridProcessor) {
  const std::string shape = file("shape.ini", "[profile]\nversion = 1\n[cpus]\n0 = 0 0 0 0 1\n1 = 0 0 0 1\n");
  output_of(calibrate_command(), {{{"--out", {path("copy.ini")}}, {"--topology", {shape}}}});
  const auto json = nlohmann::json::parse(
      output_of(topology_command(), {{{"--machine", {path("copy.ini")}}, {"--json", {}}}}));
  EXPECT_EQ(json["cpus"][0]["kind"], 1);
  EXPECT_EQ(json["threads"][0]["cpu"], 1);
  EXPECT_EQ(json["threads"][0]["kind"], 0);
  EXPECT_EQ(json["threads"][1]["kind"], 1);
}

TEST_F(CalibrateCommand, ImportsAMatrixAndOverwritesOnlyWhenForced) {
  const std::string shape = file("shape.ini", "[profile]\nversion = 1\n[topology]\ncores_per_l3 = 2\n");
  CommandArguments arguments{{{"--out", {path("a; b.ini")}}, {"--latencies", {file("m.csv", ",\n33.5,\n")}}}};
  EXPECT_THAT([&] { calibrate_command().run(arguments); }, refuses_with("--latencies needs --topology"));
  arguments.given["--topology"] = {shape};
  output_of(calibrate_command(), arguments);
  const MachineProfile profile = resolve_machine(path("a; b.ini")).profile;
  EXPECT_EQ(profile.name, "a; b");
  EXPECT_EQ(profile.latencies.update[0], 33.5);
  EXPECT_THAT(profile.sources, testing::HasSubstr("m.csv"));

  EXPECT_THAT([&] { calibrate_command().run(arguments); }, refuses_with("--force"));
  arguments.given["--force"] = {};
  output_of(calibrate_command(), arguments);
}

// Only orders of magnitude are compared, which no load on the machine can reverse.
TEST_F(CalibrateCommand, MeasuresThisHost) {
  output_of(calibrate_command(), {{{"--out", {path("host.ini")}}}});
  const MachineProfile profile = resolve_machine(path("host.ini")).profile;
  EXPECT_EQ(profile.topology.cpus, host_topology().cpus);
  EXPECT_GT(profile.latencies.l1, 0);
  EXPECT_GT(profile.latencies.memory, profile.latencies.l1);
  EXPECT_NE(profile.latencies.memory, Latencies().memory);
}

}  // namespace
}  // namespace stmexp
