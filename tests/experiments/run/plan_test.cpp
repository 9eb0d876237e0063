#include <gmock/gmock.h>

#include <set>

#include <stmexp/experiments/files/text/strings.hpp>
#include <stmexp/experiments/run/plan.hpp>
#include <stmexp/experiments/run/provenance.hpp>

#include "experiments/files/text/text_support.hpp"
#include "experiments/run/small_catalog.hpp"

namespace stmexp::testing_sweep {
namespace {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::StartsWith;

class Planning : public ::testing::Test {
 protected:
  [[nodiscard]] Plan plan(const std::string& text, const std::vector<std::string>& overrides = {}) const {
    return {catalog_.registry, make_experiment(catalog_, "f.ini", parse_ini(text, "f.ini"), overrides), 1e9};
  }

  /// The named cells of each point, for one thread on a modelled machine unless the text says otherwise.
  [[nodiscard]] std::vector<std::string> points(const std::string& text,
                                                const std::vector<std::string>& names) const {
    const Plan made = plan("[sweep]\nmachine = opteron-48\nthreads = 1\n" + text);
    const auto columns = std::make_shared<const Columns>(
        Results{{}, result_columns(made.parameter_columns(), {}), {}, {}}.point_columns());
    std::vector<std::string> lines;
    for (std::size_t i = 0; i < made.size(); ++i)
      lines.push_back(join(Row(columns, made.cells(i)).cells(names), "/"));
    return lines;
  }

  [[nodiscard]] std::string why(const std::string& text,
                                const std::vector<std::string>& overrides = {}) const {
    return testing_text::refusal([&] { static_cast<void>(plan(text, overrides)); });
  }

  Catalog catalog_ = small_catalog();
};

TEST_F(Planning, EveryKeyHasADefault) {
  const Plan made = plan("");
  EXPECT_EQ(made.threads(made.size() - 1), host_topology().pus());
  EXPECT_EQ(made.runs().size(), 5 * made.size());
  EXPECT_EQ(made.resolved().at("bank.accounts"), "10000");
}

TEST_F(Planning, AListMultipliesOnlyThePointsThatItAppliesTo) {
  EXPECT_THAT(points("workload = bank, list\n[bank]\nlocality = 50%, 1\n[list]\nsize = 1k",
                     {"bank.locality", "list.size"}),
              ElementsAre("0.5/", "1/", "/1000"));
  EXPECT_THAT(points("clock = global, per-socket\n[clock]\nstart = cached, MIN", {"clock", "clock.start"}),
              ElementsAre("global/", "per-socket/cached", "per-socket/min"));
  EXPECT_THAT(points("protocol = sser, tl2\n[tl2]\nearly-abort = no, yes", {"protocol", "tl2.early_abort"}),
              ElementsAre("sser/", "tl2/false", "tl2/true"));
  EXPECT_THAT(points("metadata = inline, table\n[metadata]\nlocks = 1000, 7", {"metadata", "metadata.locks"}),
              ElementsAre("inline/", "table/1000", "table/7"));
}

TEST_F(Planning, ClocksFollowTheProtocol) {
  EXPECT_THAT(points("protocol = sser, tl2, mutex", {"protocol", "clock"}),
              ElementsAre("sser/per-socket", "tl2/global", "mutex/none"));
  EXPECT_THAT(points("protocol = sser, tl2, mutex\nclock = global, DAP, none", {"protocol", "clock"}),
              ElementsAre("sser/global", "sser/none", "tl2/global", "mutex/none"));
}

TEST_F(Planning, SaysWhatItLeavesOutAndWhatHasNoEffect) {
  const Plan made = plan(
      "[sweep]\nmachine = opteron-48\nprotocol = tl2\nclock = global, none\n"
      "metadata = inline, table\nthreads = 48..50\n[list]\nsize = 3");
  EXPECT_EQ(made.size(), 1U);
  ASSERT_EQ(made.skipped().size(), 4U);
  EXPECT_EQ(made.skipped()[0].what, "opteron-48 above 48 threads");
  EXPECT_EQ(made.skipped()[0].points, 2U);
  EXPECT_THAT(made.skipped()[1].reason, HasSubstr("which none does not give"));
  EXPECT_THAT(made.skipped()[2].reason, HasSubstr("no 'table' metadata"));
  EXPECT_THAT(made.warnings(), ElementsAre(StartsWith("f.ini:8: list.size has no effect")));
}

TEST_F(Planning, ThreadsMayDependOnTheMachine) {
  const std::string text =
      "[sweep]\nmachine = native, opteron-48\nthreads = 1\n[threads]\nOpteron-48 = max, 24";
  const Plan made = plan(text);
  ASSERT_EQ(made.size(), 3U);
  EXPECT_THAT((std::vector{made.threads(0), made.threads(1), made.threads(2)}), ElementsAre(1, 24, 48));
  EXPECT_EQ(plan(text, {"sweep.threads=1"}).size(), 2U);
  EXPECT_EQ(plan(text, {"sweep.machine=native"}).size(), 1U);
  EXPECT_EQ(plan(text, {"threads.native=4096", "experiment.oversubscribe=true"}).threads(0), 4096U);
}

TEST_F(Planning, TheResolvedExperimentPlansTheSame) {
  const Plan first = plan(
      "[experiment]\nname = \"a; b, 'c'\"\ntimeout = 0.5s\n[sweep]\nclock = dap, global\n"
      "threads = 1 .. max * 2\n[bank]\nlocality = 0..1:25%\naccounts = 128, 256, 10k",
      {"sweep.machine=opteron-48"});
  Manifest manifest;
  manifest.experiment = first.resolved();
  const Plan second = plan(manifest.experiment_ini());
  EXPECT_EQ(second.resolved(), first.resolved());
  EXPECT_EQ(second.experiment().name, "a; b, 'c'");
  ASSERT_EQ(second.size(), 2U * 6 * 5 * 3);
  for (std::size_t i = 0; i < first.size(); ++i) EXPECT_EQ(first.point(i), second.point(i));
}

TEST_F(Planning, MistakesNameTheLineAndTheNearestSpelling) {
  for (const auto& [text, start, cause] : std::vector<std::array<const char*, 3>>{
           {"\n[swep]\nclock = none", "f.ini:2: ", "did you mean 'sweep'?"},
           {"[sweep]\nclok = none", "f.ini:2: ", "did you mean 'clock'?"},
           {"[sweep]\nclock = globl", "f.ini:2: sweep.clock: ", "did you mean 'global'?"},
           {"[sweep]\nmachine = opteron48", "f.ini:2: sweep.machine: ", "'opteron-48'"},
           {"[threads]\nnativ = 1", "f.ini:2: ", "did you mean 'native'?"},
           {"[sweep]\nlocality = 1", "f.ini:2: ", "belongs in [bank]"},
           {"threads = 1", "f.ini:1: ", "belongs in [sweep]"},
           {"[sweep]\nclock =", "f.ini:2: ", "no value"},
           {"[tl2]\nearly_abort = 1\nearly-abort = 0", "f.ini:3: ", "given twice"},
           {"[bank]\nlocality = 0,8", "f.ini:2: bank.locality: ", "ambiguous"},
           {"[list]\nsize = many", "f.ini:2: list.size: ", "not a number"},
           {"[counters]\nevents = PAPI_TOT_CYK", "f.ini:2: counters.events: ", "PAPI_TOT_CYC"},
           {"[experiment]\nduration = 0", "f.ini:2: ", "above 0"},
           {"[experiment]\nrepetitions = 0", "f.ini:2: ", "from 1"},
           {"[sweep]\nthreads = 1..8:0", "f.ini:2: ", "step"},
           {"[sweep]\nthreads = 1, 16\n[bank]\naccounts = 31", "f.ini:4: bank.accounts: ", "two accounts"},
       }) {
    EXPECT_THAT(why(text), AllOf(StartsWith(start), HasSubstr(cause))) << text;
  }
  EXPECT_THAT(why("", {"threads=2"}), HasSubstr("belongs in [sweep]"));
  EXPECT_THAT(why("", {"sweep.clock=x"}), StartsWith("--set 'sweep.clock=x': "));
  EXPECT_THAT(why("", {"sweep.clock=none", "Sweep.Clock=global"}), HasSubstr("given twice"));
}

TEST_F(Planning, RefusesWhatIsPastALimit) {
  for (const auto& [text, start, cause] : std::vector<std::array<const char*, 3>>{
           {"[bank]\nlocality = 0..1:0.001\naccounts = 10k..12k", "f.ini:3: ", "above the limit of 1000000"},
           {"[experiment]\nrepetitions = 1M\n[bank]\naccounts = 10000..10020", "f.ini:4: ", "rows"},
           {"[sweep]\nthreads = 4097", "f.ini:2: ", "limit of 4096"},
           {"[sweep]\nmachine = opteron-48\nthreads = 1025", "f.ini:3: ", "limit of 1024"},
           {"[model]\nduration = 1h", "f.ini:2: ", "limit of 10min"},
           {"[bank]\nlocality = 1\naccounts = 1G", "f.ini:3: bank.accounts: ", "14.9 GiB"},
       }) {
    EXPECT_THAT(why(text), AllOf(StartsWith(start), HasSubstr(cause))) << text;
  }
}

TEST_F(Planning, NativeRepetitionsInterleaveAndComeFirst) {
  const Plan made = plan("[sweep]\nmachine = opteron-48, native\nthreads = 1\n[bank]\naccounts = 11..20");
  const std::vector<stmexp::Run> runs = made.runs();
  ASSERT_EQ(runs.size(), 60U);
  for (std::size_t i = 0; i < runs.size(); ++i) {
    EXPECT_EQ(made.modelled(runs[i].point), i >= 50);
    EXPECT_EQ(runs[i].repetition, i < 50 ? 1 + i / 10 : 1);
    EXPECT_EQ(made.settings(runs[i]).seed, runs[i].repetition);
  }
}

TEST_F(Planning, ShardsSplitTheRunsButNoNativeCurve) {
  const Plan made = plan(
      "[experiment]\noversubscribe = on\n[model]\nrepetitions = 2\n[sweep]\n"
      "machine = native, opteron-48\nthreads = 1..4\n[bank]\naccounts = 11..17");
  for (const unsigned count : {1U, 2U, 3U, 8U, 100U}) {
    std::set<std::pair<unsigned, unsigned>> seen;
    std::map<std::string, unsigned> shard_of_curve;
    for (unsigned index = 1; index <= count; ++index) {
      for (const stmexp::Run& run : made.runs({index, count})) {
        EXPECT_TRUE(seen.emplace(run.point, run.repetition).second);
        if (made.modelled(run.point)) continue;
        const std::string curve = made.point(run.point).parameters.text("bank.accounts");
        EXPECT_EQ(shard_of_curve.emplace(curve, index).first->second, index);
      }
    }
    EXPECT_EQ(seen.size(), 7U * 4 * (5 + 2));
  }
}

TEST_F(Planning, TheShardOfARunDoesNotDependOnTheHostsCpus) {
  const auto modelled_points = [&](const std::string& native_threads) {
    const Plan made =
        plan("[sweep]\nmachine = native, opteron-48\nthreads = 1..5\n[threads]\nnative = " + native_threads);
    std::vector<Point> shard;
    for (const stmexp::Run& run : made.runs({1, 2})) {
      if (made.modelled(run.point)) shard.push_back(made.point(run.point));
    }
    return shard;
  };
  EXPECT_EQ(modelled_points("1"), modelled_points("4096"));
}

}  // namespace
}  // namespace stmexp::testing_sweep
