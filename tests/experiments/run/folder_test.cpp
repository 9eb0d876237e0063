#include <gmock/gmock.h>

#include <sstream>

#include <stmexp/experiments/run/folder.hpp>
#include <stmexp/experiments/run/merge.hpp>
#include <stmexp/experiments/run/progress.hpp>
#include <stmexp/experiments/run/resources.hpp>

#include "experiments/files/text/text_support.hpp"

namespace stmexp::testing_sweep {
namespace {

using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using testing_text::refusal;

class Folders : public ::testing::Test {
 protected:
  static Results fresh(Shard shard, const std::string& hardware) {
    Results results{{}, result_columns({}, {}), {}, {}};
    results.manifest.shard = shard;
    results.manifest.planned_rows = 1;
    results.manifest.experiment = {{"experiment.seed", "1"}};
    results.manifest.machines = {{"native", "measured", hardware}};
    return results;
  }

  static std::vector<std::string> key(const std::string& clock) {
    return {"native",  "measured", "bank",        "sser",    clock, "1",
            "compact", "inline",   "first-touch", "backoff", "1"};
  }

  static Outcome measured() {
    Measurement measurement;
    measurement.seconds = 0.5;
    measurement.statistics.commits = 10;
    return Outcome::of(measurement);
  }

  std::filesystem::path shard(Shard part, const std::string& hardware) const {
    const std::string name = "clock" + std::to_string(part.index);
    Journal(scratch_ / name, fresh(part, hardware), Existing::refuse).add(key(name), measured());
    return scratch_ / name;
  }

  testing_text::Scratch scratch_;
};

TEST_F(Folders, ARowIsOnDiskWhenAddReturnsWithAnyNewCounter) {
  Journal journal(scratch_.path(), fresh({}, "A"), Existing::refuse);
  journal.add(key("global"), measured());
  Outcome outcome = measured();
  outcome.cells["joules"] = "7";
  outcome.warnings = {"hot"};
  EXPECT_THAT(journal.add(key("none"), outcome), ElementsAre("hot"));
  EXPECT_THAT(journal.add(key("gv4"), outcome), ElementsAre());
  const Results stored = read_results(scratch_.path());
  ASSERT_EQ(stored.rows.size(), 3U);
  EXPECT_EQ(stored.rows[0].number("throughput"), 20);
  EXPECT_EQ(stored.rows[0].number("joules"), std::nullopt);
  EXPECT_EQ(stored.rows[1].number("joules"), 7);
  EXPECT_THAT(stored.manifest.warnings, ElementsAre("hot"));
}

TEST_F(Folders, MeasuredRowsAreNotResumedOnOtherHardware) {
  const auto folder = shard({}, "A");
  EXPECT_TRUE(Journal(folder, fresh({}, "A"), Existing::resume).holds(key("clock1")));
  EXPECT_THAT(refusal([&] { Journal(folder, fresh({}, "B"), Existing::resume); }),
              HasSubstr("other hardware: A"));
  EXPECT_THAT(refusal([&] {
                Journal(folder, fresh({1, 2}, "A"), Existing::resume);
              }),
              HasSubstr("holds shard 1/1"));
}

TEST_F(Folders, ResumingWithAnotherBuildIsRecorded) {
  const auto folder = shard({}, "A");
  Results later = fresh({}, "A");
  later.manifest.build.commit = "abc";
  const Journal journal(folder, later, Existing::resume);
  EXPECT_THAT(read_manifest(folder).warnings, ElementsAre(HasSubstr("another build of stmexp (commit abc")));
}

TEST_F(Folders, MergeKeepsDifferentHardwareApart) {
  const Merged merged = merge_shards({shard({3, 3}, "A"), shard({1, 3}, "A"), shard({2, 3}, "B")});
  std::vector<std::string> rows;
  rows.reserve(merged.results.rows.size());
  for (const Row& row : merged.results.rows)
    rows.push_back(std::string(row.text("machine")) + " " + std::string(row.text("clock")));
  EXPECT_THAT(rows, ElementsAre("native-1 clock1", "native-1 clock3", "native-2 clock2"));
  EXPECT_EQ(merged.results.manifest.find_machine("native-2")->identity, "B");
  EXPECT_THAT(merged.results.manifest.warnings, Contains(HasSubstr("native-1 is A; native-2 is B")));
  EXPECT_THAT(merged.gaps, ElementsAre());
}

TEST_F(Folders, MergeNamesWhatIsMissing) {
  const Journal empty(scratch_ / "empty", fresh({3, 4}, "B"), Existing::refuse);
  const Merged merged = merge_shards({shard({1, 4}, "A"), scratch_ / "empty"});
  EXPECT_THAT(merged.gaps, ElementsAre("missing shards 2/4, 4/4", HasSubstr("has 0 of 1 row")));
  EXPECT_EQ(merged.results.rows.at(0).text("machine"), "native");
}

TEST_F(Folders, MergeRefusesWhatIsNotOneSweep) {
  const auto first = shard({1, 2}, "A");
  EXPECT_THAT(refusal([&] { merge_shards({first, first}); }), HasSubstr("would count twice"));
  EXPECT_THAT(refusal([&] { merge_shards({first, shard({2, 3}, "A")}); }), HasSubstr("is one of 2 shards"));
  Results other = fresh({2, 2}, "A");
  other.manifest.experiment["experiment.seed"] = "2";
  write_results(other, scratch_ / "other");
  EXPECT_THAT(refusal([&] {
                merge_shards({first, scratch_ / "other"});
              }),
              HasSubstr("experiment.seed was '1'"));
}

TEST_F(Folders, TheTightestControlGroupLimitsMemory) {
  scratch_.write("proc/self/cgroup", "0::/job/step\n");
  scratch_.write("sys/fs/cgroup/job/step/memory.max", "max\n");
  scratch_.write("sys/fs/cgroup/job/memory.max", "5000000\n");
  EXPECT_EQ(usable_memory(scratch_.path()), 5e6);
  scratch_.write("proc/self/cgroup", "5:cpu:/a\n4:memory:/b\n");
  scratch_.write("sys/fs/cgroup/memory/b/memory.limit_in_bytes", "6000000\n");
  EXPECT_EQ(usable_memory(scratch_.path()), 6e6);
}

TEST(Outcomes, AFailureKeepsNoFigureAndItsTextStaysOnOneLine) {
  Measurement measurement;
  measurement.status = "invariant";
  measurement.detail = "=off\nby \"1\", \xE9";
  measurement.seconds = 1;
  const Outcome outcome = Outcome::decode(Outcome::of(measurement).encode());
  EXPECT_EQ(outcome.cells,
            (std::map<std::string, std::string>{{"status", "invariant"}, {"detail", "=off by \"1\", é"}}));
}

TEST(Outcomes, AForeignRuntimeLeavesUnknownStatisticsEmpty) {
  Measurement measurement;
  measurement.counters = {{"seconds_clock", 0}, {"seconds_private", 2}, {"misses_data", 0}};
  measurement.seconds = 2;
  measurement.statistics = {.commits = 6, .aborts_by_cause = {5}};
  Outcome outcome = Outcome::of(measurement);
  outcome.keep_only_totals();
  EXPECT_EQ(outcome.cells, (std::map<std::string, std::string>{{"status", "ok"},
                                                               {"detail", ""},
                                                               {"seconds", "2"},
                                                               {"commits", "6"},
                                                               {"aborts", "5"},
                                                               {"throughput", "3"},
                                                               {"read_only_commits", "0"},
                                                               {"most_aborts_in_a_row", "0"}}));
}

TEST(ProgressLines, TellTheTimeLeftWithoutTerminalCodes) {
  std::ostringstream out;
  Progress(out, Progress::Style::lines, 1, 4, {100, 100}).say("hello");
  EXPECT_EQ(out.str(), "1 of 4 rows, about 3 min 20 s left\nhello\n");
}

}  // namespace
}  // namespace stmexp::testing_sweep
