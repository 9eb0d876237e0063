#include <stmexp/experiments/files/profiles/latency_matrix.hpp>
#include <stmexp/experiments/files/profiles/machines.hpp>
#include <stmexp/experiments/files/text/text_file.hpp>

#include "support.hpp"

namespace stmexp {
namespace {

TEST(LatencyMatrix, IsTheSameInEveryShapeThatPeopleSave) {
  const LatencyMatrix expected = {{}, {10.5}, {20, 30}};
  for (const char* text :
       {",,\n10.5,,\n20,30,\n", "10.5\n20,30", "\n10.5,,,,\n\n 20 , \"3e1\"\n,,\n", ";;\n10.5;;\n20;30;\n",
        "0\t10.5\t20\n10.5\t0\t30\n20\t30\t0\n", ",10.5,20\n10.5,,30\n20,30,\n", "0\n10.5,0\n20,30,0\n"}) {
    EXPECT_EQ(parse_latency_matrix(text, "m"), expected) << text;
  }
}

TEST(LatencyMatrix, NamesTheCauseAndLineOfEachMistake) {
  const std::vector<std::pair<std::string, std::string>> mistakes = {
      {",,\n", "no latencies"},
      {"Latencies\n10\n", "m:1: 'Latencies' is not a latency"},
      {",,\n10,5,,\n", "m:2: unexpected '5' in column 2"},
      {";;\n10,5;;\n", "m:2: '10,5'"},
      {",,\n10,,\n20,,\n", "m:3: column 2 has no latency"},
      {"10\n20,0\n", "m:2: column 2 has a latency of 0"},
      {"10\n20,-3\n", "m:2: a time lies between"}};
  for (const auto& mistake : mistakes) {
    EXPECT_THAT([&] { parse_latency_matrix(mistake.first, "m"); }, refuses_with(mistake.second));
  }
}

TEST(LatencyMatrix, IsImportedByOsNumberWithoutSiblings) {
  // CPUs 0 and 2 are siblings, and CPU 1 is in another package.
  const Topology topology = topology_of({{0, 0, 0, 0, 0}, {2, 0, 0, 0, 0}, {3, 1, 0, 0, 0}, {1, 0, 1, 1, 0}});
  const MachineProfile profile = import_latencies(topology, {{}, {100}, {5, 110}, {40, 120, 40}}, "m");
  EXPECT_THAT(profile.latencies.update, testing::ElementsAre(40, 40, 40, 110, 110));
  EXPECT_THAT(
      [&] {
        import_latencies(topology, {{}, {1}}, "m");
      },
      refuses_with("2 CPUs but the topology has 4"));
}

// Reads the published matrices from ../shared, and is skipped without them.
TEST(LatencyMatrix, GivesTheFiguresOfTheBuiltInProfiles) {
  const std::filesystem::path folder = STMEXP_SOURCE_DIR "/../shared/latencies";
  if (!std::filesystem::exists(folder)) GTEST_SKIP() << folder << " is absent";
  for (const auto& [name, csv] :
       {std::pair{"xeon-2s", "dual-xeon-gold-6242.csv"}, std::pair{"epyc-2s", "dual-epyc-7r13.csv"},
        std::pair{"graviton3", "graviton3.csv"}}) {
    const MachineProfile built_in = resolve_machine(name).profile;
    const LatencyMatrix matrix = parse_latency_matrix(read_text_file(folder / csv, kMebibyte), csv);
    EXPECT_THAT(import_latencies(built_in.topology, matrix, csv).latencies.update,
                testing::Pointwise(testing::DoubleNear(0.5), built_in.latencies.update))
        << name;
  }
}

}  // namespace
}  // namespace stmexp
