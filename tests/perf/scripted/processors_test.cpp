// Processors that the installed PAPI does not know, and what is built on their counts.
#include <set>

#include "perf/scripted/scripted_machine.hpp"

namespace stmexp::scripted {
namespace {

using NewProcessors = ScriptedMachine;

TEST_F(NewProcessors, CountWithoutPapi) {
  struct Model {
    unsigned family;
    unsigned model;
    std::uint64_t near;
    std::uint64_t remote;
    std::uint64_t l1;
  };
  constexpr std::uint64_t kNear = raw(0x12a, 0x10003c4477), kRemote = raw(0x12a, 0x1030004477);
  for (const Model& each : {Model{6, 0xcf, kNear, kRemote, raw(0x151)},                    // Emerald Rapids
                            {6, 0xad, kNear, kRemote, raw(0x151)},                         // Granite Rapids
                            {6, 0xaf, raw(0x1b7, 0x10003c0003), raw(0x8d3), raw(0x40d1)},  // Sierra Forest
                            {0x19, 0x61, raw(0x443), raw(0x1043), raw(0xff44)},            // Ryzen 7000
                            {0x19, 0xa0, raw(0x443), raw(0x1043), raw(0xff44)},            // Bergamo, Siena
                            {0x1a, 0x02, raw(0x443), raw(0x1043), raw(0xff44)}}) {         // Turin
    SCOPED_TRACE(each.model);
    const bool amd = each.family != 6;
    set_model(amd ? "AuthenticAMD" : "GenuineIntel", each.family, each.model);
    const Ran ran = run("PAPI_BR_INS, coherence, cache, PAPI_TOT_CYC, perf::TASK-CLOCK");
    EXPECT_EQ(ran.count("coherence_misses"), each.near + each.remote);
    EXPECT_EQ(ran.count("remote_misses"), each.remote);
    EXPECT_EQ(ran.count("l1_misses"), each.l1);
    EXPECT_NE(ran.count("llc_misses"), 0U);
    EXPECT_EQ(ran.count("PAPI_TOT_CYC"), raw(amd ? 0x76 : 0x3c));
    EXPECT_EQ(ran.count("perf::TASK-CLOCK"), signature(PERF_TYPE_SOFTWARE, PERF_COUNT_SW_TASK_CLOCK));
    EXPECT_THAT(ran.note("PAPI_BR_INS"), HasSubstr("a newer PAPI"));
    EXPECT_EQ(ran.note("remote_misses").find("home node") != std::string::npos, amd);
  }
}

TEST_F(NewProcessors, NeoverseIsKnownByItsPartNumber) {
  for (const std::string part : {"0xd4f", "0xd8e", "0xd84"}) {
    scratch_.write("proc/cpuinfo", "processor\t: 0\nCPU implementer\t: 0x41\nCPU part\t: " + part + "\n\n");
    const Ran ran = run("coherence");
    EXPECT_EQ(ran.count("coherence_misses"), raw(0x17));
    EXPECT_EQ(ran.count("remote_misses"), raw(0x31));
  }
}

TEST_F(NewProcessors, AnUnknownOneIsNotGuessedButTakesADefinition) {
  set_model("AuthenticAMD", 0x1a, 0x50);
  const Ran ran = run("coherence");
  EXPECT_EQ(ran.cells.at("coherence_misses"), "");
  EXPECT_THAT(ran.note("coherence_misses"), HasSubstr("[counters] coherence_misses"));
  EXPECT_FALSE(ran.manifest["machines"][0].contains("verification"));
  EXPECT_THAT(stmexp("counters --verify", 1), HasSubstr("Verdict: unverified"));
  EXPECT_EQ(run("coherence", "--set counters.coherence_misses=r1443").count("coherence_misses"), raw(0x1443));
}

TEST_F(NewProcessors, AKernelThatWouldIgnoreOffcoreResponsesGetsTheLoadEvents) {
  set_model("GenuineIntel", 6, 0xad);
  std::filesystem::remove(scratch_ / (kDevices + std::string("cpu/format/offcore_rsp")));
  const Ran ran = run("coherence, r12a:config1=10003c0002");
  EXPECT_EQ(ran.count("coherence_misses"), raw(0x4d2) + raw(0x4d3) + raw(0x8d3));
  EXPECT_EQ(ran.cells.at("r12a:config1=10003c0002"), "");
}

TEST_F(NewProcessors, SubNumaClustersAddTheirEventInASecondPass) {
  kernel_ = "HWLOC_THISSYSTEM=1 HWLOC_SYNTHETIC='package:1 group:2 [numa] core:1 pu:1'";
  if (stmexp("topology").find("2 CPUs") == std::string::npos) GTEST_SKIP() << "it needs the CPUs 0 and 1";
  const std::uint64_t remote = raw(0x12a, 0x1030004477) + raw(0x12a, 0x1008004477);
  for (const bool by_papi : {false, true}) {
    by_papi ? set_pmu("spr") : set_model("GenuineIntel", 6, 0xad);
    const Ran ran = run("coherence");
    EXPECT_EQ(ran.count("coherence_misses"), raw(0x12a, 0x10003c4477) + remote);
    EXPECT_EQ(ran.count("remote_misses"), remote);
  }
}

TEST_F(NewProcessors, AHybridOneCountsOnEitherKindOfCoreAndNeverGivesAFalseZero) {
  set_model("GenuineIntel", 6, 0xb7);
  EXPECT_EQ(run("coherence").event("coherence_misses").find("cpu_"), std::string::npos);  // large cores only
  make_hybrid();
  EXPECT_EQ(run("coherence").count("coherence_misses"), raw(0x12a, 0x10003c0003));
  kernel_ = "SCRIPTED_RUNS_ON=" + std::to_string(kSmallCores);
  Ran ran = run("coherence, cache");
  EXPECT_EQ(ran.count("coherence_misses"), signature(kSmallCores, 0x1b7, 0x10003c0003));
  EXPECT_EQ(ran.count("l1_misses"), signature(kSmallCores, 0x8d1));

  set_model("GenuineIntel", 6, 0xbd);  // Lunar Lake, whose small cores have no event
  ran = run("coherence");
  EXPECT_EQ(ran.cells.at("coherence_misses"), "");
  EXPECT_THAT(ran.printed, HasSubstr("a kind of core that does not have the event"));
}

// A signature is the same whatever the kernel does, which is a wrong answer to private lines at the least.
TEST_F(NewProcessors, ARunRecordsItsVerificationAndWarnsOfWrongAnswers) {
  set_pmu("spr");
  const Ran ran = run("coherence");
  EXPECT_EQ(ran.manifest["machines"][0]["verification"]["verdict"], "wrong");
  EXPECT_THAT(ran.manifest["machines"][0]["host"].dump(),
              AllOf(HasSubstr("PAPI 7."), HasSubstr("libpfm.so")));
  EXPECT_THAT(ran.printed, HasSubstr("warning: coherence_misses gives wrong answers"));
  EXPECT_THAT(ran.manifest["warnings"].dump(), HasSubstr("counts private lines"));
  stmexp("run e.ini --out r --resume");
  EXPECT_THAT(content_of(scratch_ / "r/manifest.json"), HasSubstr("\"verification\""));
  EXPECT_THAT(stmexp("counters --verify", 1), HasSubstr("Verdict: wrong"));
}

class MissesByRole : public ScriptedMachine {
 protected:
  void SetUp() override {
    set_pmu("skx");
    const std::string printed = stmexp("counters coherence roles");
    if (printed.find("cannot be sampled") != std::string::npos) GTEST_SKIP() << printed;
  }
};

TEST_F(MissesByRole, DivideTheCoherenceMissesAsTheSamplesFall) {
  for (const std::string role : {"clock", "data"}) {
    // With one counter, the two events are counted and sampled in turn.
    kernel_ = "SCRIPTED_SAMPLED=" + role + " SCRIPTED_COUNTERS=" + (role == "clock" ? "4" : "1");
    const Ran ran = run("roles, coherence", "--set experiment.duration=20ms --set sweep.workload=on-" + role);
    const double whole = std::stod(ran.cells.at("coherence_misses"));
    double sum = 0;
    for (const std::string part : {"misses_clock", "misses_metadata", "misses_data", "misses_other"}) {
      ASSERT_NE(ran.cells.at(part), "") << ran.printed;
      sum += std::stod(ran.cells.at(part));
      EXPECT_THAT(ran.event(part), ::testing::StartsWith("sampled"));
    }
    EXPECT_NEAR(sum, whole, whole * 1e-6);
    // Unoptimised, the loop around the access takes a good part of the samples.
    EXPECT_GT(std::stod(ran.cells.at("misses_" + role)), 0.25 * whole);
    EXPECT_EQ(ran.cells.at(role == "clock" ? "misses_data" : "misses_clock"), "0");
    EXPECT_EQ(ran.cells.at("misses_metadata"), "0");

    std::istringstream log(content_of(scratch_ / role));
    EXPECT_THAT(std::set<std::uint64_t>(std::istream_iterator<std::uint64_t>(log), {}),
                ::testing::UnorderedElementsAre(raw(0x1b7, 0x10003c07f7), raw(0x1b7, 0x103fc007f7)));
  }
}

TEST_F(MissesByRole, AreAbsentWithAReasonOrNotAskedFor) {
  EXPECT_FALSE(run("roles").columns.contains("misses_clock"));
  const Ran preset = run("roles", "--set counters.coherence_misses=PAPI_BR_INS");
  EXPECT_EQ(preset.cells.at("misses_clock"), "");
  EXPECT_THAT(preset.note("misses_clock"), HasSubstr("only native and raw events"));
  kernel_ = "SCRIPTED_REFUSED=,1b7,4d2,";
  const Ran refused = run("coherence, roles");
  EXPECT_EQ(refused.cells.at("misses_clock"), "");
  EXPECT_EQ(refused.note("misses_clock"), refused.note("coherence_misses"));
}

}  // namespace
}  // namespace stmexp::scripted
