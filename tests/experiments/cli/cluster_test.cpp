#include "experiments/cli/program_test.hpp"

namespace stmexp::testing_cli {
namespace {

using Clusters = ProgramTest;

TEST_F(Clusters, MergedShardsEqualOneRun) {
  run("stmexp run m.ini --out whole");
  run("for i in 1 2 3; do (stmexp run m.ini --shard $i/3 --out s$i) || exit; done");
  EXPECT_EQ(rows_on_disk("s2"), 4U);

  EXPECT_THAT(run("stmexp merge all s3 s1", 1).err, HasSubstr("missing shard 2/3"));
  EXPECT_THAT(read_results(scratch_ / "all").manifest.warnings,
              ::testing::Contains(HasSubstr("without 1 shard")));
  EXPECT_THAT(run("stmexp merge all s3 s1 s2", 2).err, HasSubstr("--force"));
  EXPECT_THAT(run("stmexp merge s1 s2 s3", 2).err, HasSubstr("is itself a shard"));
  EXPECT_THAT(run("stmexp merge s1 s2 s3 --force", 2).err, HasSubstr("is itself a shard"));
  run("stmexp merge all s3 s1 s2 --force");
  EXPECT_EQ(tables("all"), tables("whole"));
  EXPECT_TRUE(std::filesystem::exists(scratch_ / "all/report.html"));
}

TEST_F(Clusters, AShardMayBeEmpty) {
  const std::string one_point =
      "stmexp run m.ini --set sweep.threads=1 --set sweep.clock=none --set bank.locality=1";
  run(one_point + " --shard 1/2 --out a");
  run(one_point + " --shard 2/2 --out b");
  run("stmexp merge all a b");
  EXPECT_EQ(rows_on_disk("all"), 1U);
}

TEST_F(Clusters, OnlyNativePointsTakeWholeNodes) {
  const std::string submit = "stmexp submit m.ini --shards 3 --dry-run --time 2h --sbatch=--mem=0";
  EXPECT_THAT(run(submit).out, AllOf(HasSubstr("--array=1-3"), HasSubstr("--time=120 --mem=0"),
                                     Not(HasSubstr("--exclusive"))));
  EXPECT_THAT(run(submit + " --set sweep.machine=native").out, HasSubstr("--exclusive"));
}

TEST_F(Clusters, MoreShardsThanAJobArrayTakesAreRefusedBeforeAnythingIsWritten) {
  const auto submit = [&](const std::string& config, const std::string& options, int status) {
    const std::string scontrol = scratch_.write("bin/scontrol", "#!/bin/sh\necho '" + config + "'\n");
    std::filesystem::permissions(scontrol, std::filesystem::perms::owner_all);
    return run("PATH=$PWD/bin exec " + shell_word(STMEXP_PROGRAM) + " submit m.ini --out job " + options,
               status)
        .err;
  };
  const std::string config = "MaxArraySize            = 11\nMaxJobCount             = 10000";
  submit(config, "--shards 10 --dry-run", 0);
  EXPECT_THAT(submit(config, "--shards 11", 2),
              AllOf(HasSubstr("MaxArraySize is 11"), HasSubstr("at most 10")));
  EXPECT_THAT(
      submit(config + "\nSchedulerParameters = defer,max_array_tasks=4,bf_continue", "--shards 11", 2),
      HasSubstr("at most 4"));
  EXPECT_THAT(submit("MaxArraySize = 0", "--shards 1", 2), HasSubstr("run --shard"));
  EXPECT_FALSE(std::filesystem::exists(scratch_ / "job"));
  submit(config, "--shards 11 --dry-run --sbatch=--clusters=other", 0);
  submit("the controller is down", "--shards 11 --dry-run", 0);
}

TEST_F(Clusters, ARealSlurmRunsTheJobArray) {
  scratch_.write("session.sh", R"sh(set -e
submit() { "$STMEXP" submit m.ini --shards 2 --partition local --time 10min "$@"; }
"$STMEXP" submit m.ini --shards 1001 && exit 1
submit --out 'my run' --constraint absent && exit 1
submit --out 'my run' --constraint loopback
submit --out 'my run' && exit 1
submit --out mixed --set sweep.machine=native,opteron-48 --set sweep.threads=1 --set experiment.duration=1ms \
  --set experiment.warmup=0 --set experiment.repetitions=1
while [ -n "$(squeue --noheader)" ]; do sleep 0.1; done
scontrol --oneliner show job >jobs.txt
rm 'my run/shard-2/results.csv'
submit --out 'my run' --resume --set bank.accounts=65 && exit 1
submit --out 'my run' --resume --wait
)sh");
  const Ended ended = finish(start("STMEXP=" + shell_word(STMEXP_PROGRAM) + " exec " +
                                   shell_word(STMEXP_SOURCE_DIR "/scripts/with-slurm") + " bash session.sh"));
  if (ended.status == 77) GTEST_SKIP() << ended.err;
  ASSERT_EQ(ended.status, 0) << ended.err;
  EXPECT_THAT(ended.err, AllOf(HasSubstr("MaxArraySize is 1001"), HasSubstr("sbatch refused"),
                               HasSubstr("already holds"), HasSubstr("has changed")));
  EXPECT_THAT(
      content_of(scratch_ / "jobs.txt"),
      AllOf(HasSubstr("TimeLimit=00:10:00"), HasSubstr("Features=loopback"), HasSubstr("OverSubscribe=NO")));
  run("stmexp run m.ini --out whole");
  EXPECT_EQ(tables("my run"), tables("whole"));
  run("stmexp merge mixed mixed");
  EXPECT_EQ(rows_on_disk("mixed"), 8U);
  EXPECT_TRUE(eventually(no_process_left));
}

}  // namespace
}  // namespace stmexp::testing_cli
