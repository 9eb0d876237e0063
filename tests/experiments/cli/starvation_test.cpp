// The columns that show who gets the work done, through the program.
#include "program_test.hpp"

namespace stmexp::testing_cli {
namespace {

using WhoCommits = ProgramTest;

constexpr const char* kBothMachines =
    "stmexp run /dev/null --set sweep.machine=native,opteron-48 --set sweep.threads=1 --set "
    "experiment.repetitions=1 "
    "--set experiment.duration=50ms --set model.duration=1ms --set bank.accounts=16 --set bank.audit=25% ";

TEST_F(WhoCommits, IsInEveryRow) {
  run(kBothMachines + std::string("--out w"));
  const Results results = read_results(scratch_ / "w");
  ASSERT_EQ(results.rows.size(), 2U);
  for (const Row& row : results.rows) {
    EXPECT_NEAR(*row.number("read_only_commits") / *row.number("commits"), 0.25, 0.05);
    EXPECT_EQ(row.number("fairness"), 1);
    EXPECT_EQ(row.number("most_aborts_in_a_row"), 0);
    EXPECT_EQ(row.number("latency_p50"), std::nullopt);
  }
}

TEST_F(WhoCommits, HasLatenciesThatChangeNoModelledFigure) {
  run(kBothMachines + std::string("--out plain"));
  run(kBothMachines + std::string("--out timed --set counters.events=latency"));
  for (const char* name : {"commits", "seconds_metadata"})
    EXPECT_EQ(column("timed", name).back(), column("plain", name).back());
  for (const Row& row : read_results(scratch_ / "timed").rows) {
    EXPECT_GT(row.number("latency_p50"), 0);
    EXPECT_LT(row.number("latency_p50"), row.number("latency_p99"));
    EXPECT_LE(row.number("latency_p99"), row.number("latency_max"));
    if (!row.modelled()) continue;
    // Three in four are transfers and the rest audits, which take longer, so the mean lies between them.
    EXPECT_LT(row.number("latency_p50"), 1 / *row.number("throughput"));
    EXPECT_GT(row.number("latency_p99"), 1 / *row.number("throughput"));
  }
}

TEST_F(WhoCommits, IsTimedWithoutSilencingTheVerificationOfCounters) {
  const std::string sweep =
      "stmexp run /dev/null --set sweep.threads=1 --set experiment.repetitions=1 --set "
      "experiment.duration=5ms --set counters.coherence_misses=perf::TASK-CLOCK ";
  run(sweep + "--out timed --set counters.events=coherence,latency");
  if (column("timed", "coherence_misses").front().empty()) GTEST_SKIP() << "this host allows no perf event";
  EXPECT_THAT(read_manifest(scratch_ / "timed").machines.front().verification_json, HasSubstr("\"wrong\""));
}

TEST_F(WhoCommits, ShowsAuditsThatStarveAndOnesThatDoNot) {
  run("stmexp run /dev/null --out a --set sweep.machine=opteron-48 --set sweep.protocol=tl2,jvstm --set "
      "sweep.threads=12 "
      "--set bank.accounts=512 --set bank.audit=1% --set model.duration=500us");
  const Results results = read_results(scratch_ / "a");
  ASSERT_EQ(results.rows.size(), 2U);
  const Row& single_version = results.rows[0];
  EXPECT_GT(single_version.number("most_aborts_in_a_row"), 5);
  EXPECT_LT(single_version.number("fairness"), 1);
  EXPECT_GT(single_version.number("read_only_aborts"), single_version.number("read_only_commits"));
  EXPECT_GT(results.rows[1].number("read_only_commits"), 0);
  EXPECT_EQ(results.rows[1].number("read_only_aborts"), 0);
}

}  // namespace
}  // namespace stmexp::testing_cli
