// `repetitions = auto`, through the program.
#include <set>

#include "program_test.hpp"

namespace stmexp::testing_cli {
namespace {

class OpenEnd : public ProgramTest {
 protected:
  /// The repetitions of each clock, which must be the same: no round is left half done.
  std::set<std::string> whole_rounds(const std::string& folder) const {
    std::map<std::string, std::set<std::string>> by_clock;
    for (const Row& row : read_results(scratch_ / folder).rows)
      by_clock[std::string(row.text("clock"))].emplace(row.text("repetition"));
    EXPECT_EQ(by_clock["global"], by_clock["none"]);
    return by_clock["global"];
  }

  const std::string sweep_ =
      "stmexp run " +
      scratch_.write(
          "o.ini",
          "[experiment]\nrepetitions = auto\nduration = 10ms\nwarmup = 0\nprecision = 100%\nbudget = 5min\n"
          "[sweep]\nclock = global, none\nthreads = 1\n[counters]\nevents = none\n");
};

TEST_F(OpenEnd, StopsAtItsPrecisionAndStaysStopped) {
  const Ended ended = run(sweep_ + " --out o");
  EXPECT_THAT(ended.err, Not(HasSubstr("`precision`")));
  const Results results = read_results(scratch_ / "o");
  EXPECT_GE(whole_rounds("o").size(), 4U);
  EXPECT_EQ(results.manifest.planned_rows, results.rows.size());
  EXPECT_LT(results.manifest.spent_seconds, 200);
  EXPECT_THAT(content_of(scratch_ / "o/ratios.csv"), Not(HasSubstr("undecided")));

  const std::string before = tables("o");
  run(sweep_ + " --out o --resume");
  EXPECT_EQ(tables("o"), before);
}

TEST_F(OpenEnd, SaysWhenTheBudgetEndsItAndGoesOnWithMore) {
  const std::string exacting = sweep_ + " --out o --set experiment.precision=1e-9";
  EXPECT_THAT(run(exacting + " --set experiment.budget=1ms").err,
              AllOf(HasSubstr("too few rounds"), HasSubstr("raise `budget`")));
  EXPECT_THAT(whole_rounds("o"), ElementsAre("1"));
  const double spent = read_manifest(scratch_ / "o").spent_seconds;
  run(exacting + " --resume --set experiment.budget=" + std::to_string(3 * spent) + "s");
  EXPECT_GT(whole_rounds("o").size(), 1U);
  EXPECT_GT(read_manifest(scratch_ / "o").spent_seconds, spent);
}

TEST_F(OpenEnd, CompletesTheRoundThatAKillCutShort) {
  const pid_t process = start(sweep_ + " --out o --set experiment.precision=1e-9");
  ASSERT_TRUE(eventually([&] { return rows_on_disk("o") >= 3; }));
  ::kill(process, SIGKILL);
  EXPECT_EQ(finish(process).status, 128 + SIGKILL);
  EXPECT_THAT(run("stmexp report o").err, HasSubstr("of at most"));
  const std::string text = content_of(scratch_ / "o/results.csv");
  std::size_t end = 0;
  for (int line = 0; line < 4; ++line) end = text.find('\n', end) + 1;
  (void)scratch_.write("o/results.csv", text.substr(0, end));
  run(sweep_ + " --out o --resume --set experiment.budget=41ms");
  EXPECT_THAT(whole_rounds("o"), ElementsAre("1", "2"));
}

TEST_F(OpenEnd, GivesEachShardWholeRoundsOfItsOwn) {
  for (const std::string shard : {"1", "2"}) {
    run(std::string(sweep_).append(" --out s").append(shard).append(" --shard ").append(shard).append("/2"));
    for (const std::string& round : whole_rounds("s" + shard))
      EXPECT_EQ(std::stoi(round) % 2, std::stoi(shard) % 2);
  }
  EXPECT_THAT(run("stmexp merge all s1 s2").err,
              AllOf(Not(HasSubstr("not complete")), Not(HasSubstr("not interleaved"))));
  EXPECT_EQ(whole_rounds("all").size(), whole_rounds("s1").size() + whole_rounds("s2").size());
}

TEST_F(OpenEnd, IsExplainedBeforeItRuns) {
  EXPECT_THAT(run(sweep_ + " --dry-run").out, AllOf(HasSubstr("auto"), HasSubstr("at most 5 min 0 s")));
  EXPECT_THAT(run(sweep_ + " --dry-run --set experiment.repetitions=2").err, Not(HasSubstr("no effect")));
  EXPECT_THAT(run("stmexp run m.ini --dry-run --set experiment.budget=1h").err,
              HasSubstr("no effect without repetitions = auto"));
  EXPECT_THAT(run(sweep_ + " --set experiment.precision=0", 2).err,
              HasSubstr("experiment.precision: it must be above 0"));
  EXPECT_THAT(run(sweep_ + " --set model.repetitions=auto", 2).err, HasSubstr("`auto` is for [experiment]"));
}

}  // namespace
}  // namespace stmexp::testing_cli
