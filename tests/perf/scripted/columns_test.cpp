// Each column counts the events that the manifest names for it.
#include <perfmon/pfmlib.h>

#include <stmexp/perf/processors.hpp>
#include <stmexp/perf/raw_event.hpp>

#include "perf/scripted/scripted_machine.hpp"

namespace stmexp::scripted {
namespace {

/// By libpfm's own encoding, apart from PAPI and from the table's codes. 0 if it has none.
std::uint64_t signature_of_name(const std::string& pmu, const std::string& name) {
  setenv("LIBPFM_ENCODE_INACTIVE", "1", 1);
  pfm_initialize();
  unsetenv("LIBPFM_ENCODE_INACTIVE");
  std::array<std::uint64_t, 8> codes{};
  pfm_pmu_encode_arg_t encoding{};
  encoding.size = sizeof encoding;
  encoding.codes = codes.data();
  encoding.count = codes.size();
  const std::string event = pmu + "::" + name;
  if (pfm_get_os_event_encoding(event.c_str(), PFM_PLM3, PFM_OS_NONE, &encoding) != PFM_SUCCESS) return 0;
  return raw(codes[0], codes[1]);
}

std::uint64_t signature_of_code(const perf::RawCode& code) {
  return signature(code.pmu == "software" ? PERF_TYPE_SOFTWARE : PERF_TYPE_RAW, code.config, code.config1);
}

void expect_cells_as_named(const Ran& ran, const std::string& pmu) {
  ASSERT_EQ(ran.cells.at("status"), "ok");
  for (const auto& [name, column] : ran.columns) {
    if (column["source"] != "papi") continue;
    if (column["origin"] == "absent") {
      EXPECT_EQ(ran.cells.at(name), "") << name;
      EXPECT_NE(ran.note(name), "") << name;
      continue;
    }
    ASSERT_NE(ran.cells.at(name), "") << name << '\n' << ran.printed;
    if (ran.event(name).starts_with("PAPI_")) continue;  // only PAPI knows what a preset is made of
    std::uint64_t expected = 0;
    for (const std::string& term : perf::terms_of(ran.event(name))) {
      const auto codes = perf::parse_raw_event(term);
      expected += codes ? signature_of_code(codes->front()) : signature_of_name(pmu, term);
    }
    EXPECT_EQ(ran.count(name), expected) << name << " = " << ran.event(name);
  }
}

/// The codes are those of Intel's perfmon tables and Linux's pmu-events.
struct Family {
  std::string pmu;
  std::uint64_t near;
  std::uint64_t remote;
};

const std::vector<Family>& families() {
  constexpr std::uint64_t kLocal = raw(0x1b7, 0x10003c07f7), kRemote = raw(0x1b7, 0x103fc007f7);
  constexpr std::uint64_t kClient = raw(0x1b7, 0x10003c0003);
  static const std::vector<Family> all = {{"amd64_fam10h_istanbul", raw(0x0a6c), 0},
                                          {"amd64_fam17h_zen1", raw(0x864), 0},
                                          {"amd64_fam17h_zen2", raw(0x243), raw(0x1043)},
                                          {"amd64_fam19h_zen3", raw(0x443), raw(0x1043)},
                                          {"amd64_fam19h_zen4", raw(0x443), raw(0x1043)},
                                          {"snb_ep", raw(0x1b7, 0x10003c03f7), raw(0x1b7, 0x107fc003f7)},
                                          {"ivb_ep", raw(0x1b7, 0x10003c03f7), raw(0x1b7, 0x107fc003f7)},
                                          {"hsw_ep", kLocal, kRemote},
                                          {"bdw_ep", kLocal, kRemote},
                                          {"skx", kLocal, kRemote},
                                          {"clx", kLocal, kRemote},
                                          {"icx", raw(0x1b7, 0x10003c0477), raw(0x1b7, 0x1030000477)},
                                          {"spr", raw(0x12a, 0x10003c4477), raw(0x12a, 0x1030004477)},
                                          {"snb", kClient, 0},
                                          {"ivb", kClient, 0},
                                          {"hsw", kClient, 0},
                                          {"bdw", kClient, 0},
                                          {"skl", raw(0x1b7, 0x10001c0003), 0},
                                          {"icl", kClient, 0}};
  return all;
}

class EveryFamily : public ScriptedMachine, public ::testing::WithParamInterface<Family> {};

TEST_P(EveryFamily, CountsWhatTheManifestNamesInAnyOrderAndAnyPasses) {
  const Family& family = GetParam();
  set_pmu(family.pmu);
  // The last three are refused: by libpfm, by the kernel, and as another vendor's.
  const bool amd = family.pmu.starts_with("amd");
  const std::string own = amd ? "RETIRED_INSTRUCTIONS" : "INSTRUCTION_RETIRED";
  const std::string unmasked = amd ? "RETIRED_INSTRUCTIONS:c=999" : "L2_RQSTS";
  std::vector<std::string> events = {"coherence", own,      "cache", "perf::TASK-CLOCK",
                                     "r1234",     unmasked, "r4321", "L2D_CACHE_REFILL"};
  for (const char* counters : {"4", "1"}) {
    SCOPED_TRACE(join(events));
    kernel_ = std::string("SCRIPTED_REFUSED=,4321, SCRIPTED_COUNTERS=") + counters;
    const Ran ran = run(join(events));
    expect_cells_as_named(ran, family.pmu);
    EXPECT_EQ(ran.count("coherence_misses"), family.near + family.remote);
    EXPECT_EQ(ran.count("remote_misses"), family.remote);
    EXPECT_EQ(ran.count(own), raw(0xc0));
    EXPECT_NE(ran.count("perf::TASK-CLOCK"), 0U);
    EXPECT_NE(ran.count("l2_misses"), 0U);
    EXPECT_EQ(ran.cells.at("r4321"), "");
    std::reverse(events.begin(), events.end());
  }
}

INSTANTIATE_TEST_SUITE_P(, EveryFamily, ::testing::ValuesIn(families()),
                         [](const auto& each) { return each.param.pmu; });

TEST(ProcessorTable, EachCodeIsWhatLibpfmGivesForItsName) {
  std::size_t compared = 0;
  for (const perf::Processor& row : perf::processor_table()) {
    std::vector<std::string> events(row.cache.begin(), row.cache.end());
    for (const perf::CoherenceRecipe& recipe : row.recipes) {
      events.insert(events.end(), recipe.near.begin(), recipe.near.end());
      events.insert(events.end(), recipe.remote.begin(), recipe.remote.end());
      events.push_back(recipe.other_cluster);
    }
    for (const std::string& event : events) {
      const auto codes = perf::parse_raw_event(event);
      const auto name = perf::libpfm_name(event);
      EXPECT_TRUE(event.empty() || codes || (name && event.find('(') == std::string::npos)) << event;
      for (const std::string& pmu : row.pmus) {
        const std::uint64_t by_name = codes && name ? signature_of_name(pmu, *name) : 0;
        if (by_name == 0) continue;
        EXPECT_EQ(signature_of_code(codes->front()), by_name) << pmu << "::" << event;
        ++compared;
      }
    }
  }
  EXPECT_GT(compared, 70U);
}

using Columns = ScriptedMachine;

TEST_F(Columns, ARefusedEventShiftsNoOther) {
  set_pmu("skx");
  const std::uint64_t hit = raw(0x4d2), remote = raw(0x4d3) + raw(0x8d3);
  for (const char* events : {"MEM_LOAD_RETIRED, L2_RQSTS:RFO_MISS, coherence, PAPI_TOT_INS",
                             "PAPI_TOT_INS, coherence, MEM_LOAD_RETIRED, L2_RQSTS:RFO_MISS"}) {
    kernel_ = "SCRIPTED_REFUSED=,1b7,2224,";
    Ran ran = run(events);
    expect_cells_as_named(ran, "skx");
    EXPECT_EQ(ran.count("coherence_misses"), hit + remote);
    EXPECT_EQ(ran.count("PAPI_TOT_INS"), raw(0xc0));
    EXPECT_THAT(ran.note("coherence_misses"), AllOf(HasSubstr("only loads"), Not(HasSubstr("lower bound"))));
    EXPECT_THAT(ran.note("MEM_LOAD_RETIRED"), HasSubstr("needs a mask"));
    EXPECT_THAT(ran.note("L2_RQSTS:RFO_MISS"), HasSubstr("refuses"));

    kernel_ = "SCRIPTED_REFUSED=,1b7,4d2,";
    ran = run(events);
    expect_cells_as_named(ran, "skx");
    EXPECT_EQ(ran.cells.at("coherence_misses"), "");
    EXPECT_EQ(ran.count("remote_misses"), remote);
  }
}

TEST_F(Columns, TakeMasksInAnyLetterCase) {
  set_pmu("skx");
  const Ran ran = run("l2_rqsts:rfo_miss, SKX::L2_Rqsts.Rfo_Miss:U=1, papi_br_ins, R4D2");
  EXPECT_EQ(ran.count("l2_rqsts:rfo_miss"), raw(0x2224));
  EXPECT_EQ(ran.count("SKX::L2_Rqsts.Rfo_Miss:U=1"), raw(0x2224));
  EXPECT_EQ(ran.event("SKX::L2_Rqsts.Rfo_Miss:U=1"), "skx::L2_RQSTS:RFO_MISS:u=1");
  EXPECT_NE(ran.count("papi_br_ins"), 0U);
  EXPECT_EQ(ran.count("R4D2"), raw(0x4d2));
}

TEST_F(Columns, CanBeDefinedInTheExperimentFile) {
  set_pmu("skx");
  scratch_.write("e.ini",
                 content_of(scratch_ / "e.ini") +
                     "[Counters]\nCoherence-Misses = l2_rqsts:rfo_miss +\n  r1b7:config1=0x10003c0001\n");
  Ran ran = run("coherence");
  EXPECT_EQ(ran.count("coherence_misses"), raw(0x2224) + raw(0x1b7, 0x10003c0001));
  EXPECT_EQ(ran.count("remote_misses"), raw(0x1b7, 0x103fc007f7));
  EXPECT_EQ(ran.note("coherence_misses"), "defined by the experiment");
  stmexp("run r/experiment.ini --out again");
  EXPECT_EQ(read_results(scratch_ / "again").rows.at(0).text("coherence_misses"),
            ran.cells.at("coherence_misses"));

  ran = run("PAPI_TOT_INS", "--set counters.remote_misses=r4d3,r8d3");
  EXPECT_EQ(ran.count("remote_misses"), raw(0x4d3) + raw(0x8d3));
  EXPECT_FALSE(run("none").columns.contains("coherence_misses"));

  for (const auto& [sum, complaint] : {std::pair{"L2_RQSTS:RFO_MISSS", "did you mean 'L2_RQSTS:RFO_MISS'"},
                                       {"cache", "cannot be part of"},
                                       {"r1+page_faults", "cannot be part of"},
                                       {"r1+R1", "counted twice"},
                                       {"+", "no event is given"},
                                       {"r1:config1=xyz", "unknown event"}}) {
    EXPECT_THAT(stmexp(std::string("run e.ini --dry-run --set counters.remote_misses=") + sum, 2),
                AllOf(HasSubstr("counters.remote_misses"), HasSubstr(complaint)));
  }
  EXPECT_THAT(stmexp("run e.ini --dry-run --set counters.events=coherence_misses=r1", 2),
              HasSubstr("defined twice"));
}

TEST_F(Columns, NeverMixEventsWhenResumedOrMerged) {
  set_pmu("skx");
  const std::string sweep = "run e.ini --set sweep.workload=on-clock,on-data ";
  stmexp(sweep + "--shard 1/2 --out a");
  kernel_ = "SCRIPTED_REFUSED=,1b7,";
  EXPECT_THAT(stmexp(sweep + "--shard 1/2 --out a --resume", 2), HasSubstr("would mix events"));
  stmexp(sweep + "--shard 2/2 --out b");
  stmexp("merge apart a b");
  EXPECT_THAT(read_results(scratch_ / "apart").manifest.warnings,
              ::testing::Contains(AllOf(HasSubstr("native-2"), HasSubstr("XSNP_HITM"))));

  kernel_ = "SCRIPTED_REFUSED=,1b7,4d2,";
  stmexp(sweep + "--shard 1/2 --out a --force");
  stmexp("merge pooled a b");
  const Manifest pooled = read_results(scratch_ / "pooled").manifest;
  ASSERT_EQ(pooled.machines.size(), 1U);
  EXPECT_THAT(pooled.machines[0].counters_json, Not(HasSubstr("absent")));
}

}  // namespace
}  // namespace stmexp::scripted
