#include <stmexp/experiments/files/text/text_file.hpp>

#include "experiments/cli/program_test.hpp"

namespace stmexp::testing_cli {
namespace {

using Running = ProgramTest;

TEST_F(Running, ClockWallGivesRowsAManifestAndAReport) {
  const Ended ended =
      run("stmexp run " STMEXP_SOURCE_DIR
          "/experiments/clock_wall.ini --out r --set sweep.threads=1,49"
          " --set experiment.repetitions=2 --set experiment.duration=5ms --set experiment.warmup=0"
          " --set model.duration=20us --set bank.accounts=100");
  const Results results = read_results(scratch_ / "r");
  ASSERT_GE(results.rows.size(), 5U * (2 + 1));
  for (const Row& row : results.rows) {
    EXPECT_TRUE(row.ok());
    EXPECT_NEAR(*row.number("throughput"), *row.number("commits") / *row.number("seconds"), 0.001);
    EXPECT_EQ(row.modelled(), row.text("machine") == "opteron-48");
    EXPECT_EQ(row.modelled(), row.number("misses_clock").has_value());
  }
  EXPECT_THAT(results.manifest.find_machine("native")->host_json,
              AllOf(HasSubstr("kernel"), HasSubstr("time_counter")));
  EXPECT_THAT(results.manifest.find_machine("native")->counters_json, HasSubstr("coherence_misses"));
  EXPECT_EQ(results.manifest.skipped.back().what, "opteron-48 above 48 threads");
  EXPECT_NE(results.manifest.build.compiler, "");
  EXPECT_NE(results.manifest.finished, "");
  EXPECT_TRUE(std::filesystem::exists(scratch_ / "r/report.html"));
  EXPECT_THAT(ended.out, HasSubstr("per-socket"));
  EXPECT_THAT(ended.out + ended.err, Not(HasSubstr("\x1B")));
  EXPECT_TRUE(no_process_left());
}

TEST_F(Running, ModelledRowsDependOnNeitherJobsNorLocaleNorTheFilesForm) {
  run("stmexp run m.ini --out one --jobs 1");
  run("LC_ALL=de_DE.UTF-8 stmexp run one/experiment.ini --out five --jobs 5");
  EXPECT_EQ(tables("five"), tables("one"));

  std::string utf16 = "\xFF\xFE";
  for (const char letter : std::string(
           "; caf\xE9\r\n[Sweep]\r\n\tMachine\t= \"Opteron-48\"\r\n\tclock = Global,\r\n\t\tDAP, # two\r\n"
           "threads=7,1..2\r\n[BANK]\r\naccounts = 6.4e1\r\nlocality = 50%, 100 %,\r\n"
           "[model]\r\nduration = 0.02ms")) {
    utf16 += {letter, '\0'};
  }
  scratch_.write("saved.ini", utf16);
  run("stmexp run saved.ini --out saved");
  EXPECT_EQ(tables("saved"), tables("one"));
}

TEST_F(Running, AProfileIsFoundBesideTheExperimentAndMayNotChange) {
  const std::string profile = "[profile]\nversion = 1\n[topology]\npackages = 2\ncores_per_l3 = ";
  scratch_.write("sub/=my box.ini", profile + "2\n");
  scratch_.write(
      "sub/e.ini",
      "[sweep]\nmachine = =my box.ini\nthreads = max\n[bank]\naccounts = 64\n[model]\nduration = 10us");
  run("stmexp run sub/e.ini --out r");
  EXPECT_THAT(column("r", "machine"), ElementsAre("=my box.ini"));
  EXPECT_THAT(column("r", "threads"), ElementsAre("4"));
  EXPECT_THAT(tables("r"), HasSubstr("\n'=my box.ini,"));
  run("stmexp run r/experiment.ini --out r --resume");
  scratch_.write("sub/=my box.ini", profile + "2\n[latency]\nmemory = 500 ns\n");
  EXPECT_THAT(run("stmexp run sub/e.ini --out r --resume", 2).err, HasSubstr("has other contents"));
}

TEST_F(Running, TableSizesNeedNotBePowersOfTwo) {
  run("stmexp run m.ini --out r --set sweep.metadata=table --set metadata.locks=1,7,1001 --set "
      "sweep.threads=7"
      " --set bank.locality=0.5 --set sweep.clock=global");
  EXPECT_THAT(column("r", "status"), ElementsAre("ok", "ok", "ok"));
}

TEST_F(Running, ADryRunPrintsThePointsAndWritesNothing) {
  const Ended ended = run("stmexp run m.ini --dry-run --set sweep.protocol=tl2");
  EXPECT_THAT(ended.out, AllOf(HasSubstr("bank.locality"), HasSubstr("6 points, 6 rows, estimated time")));
  EXPECT_THAT(ended.err, HasSubstr("tl2 with clock none"));
  EXPECT_FALSE(std::filesystem::exists(scratch_ / "results"));
}

TEST_F(Running, BadInputGivesStatusTwoAndWritesNothing) {
  scratch_.write("huge.ini", std::string(kMebibyte + 1, '\n'));
  scratch_.write("set.ini", "[sweep]\nworkload = list\n[list]\nsize = 600\nrange = 512\n");
  for (const auto& [arguments, message] : std::vector<std::pair<std::string, std::string>>{
           {"rnu", "did you mean 'run'?"},
           {"run", "required"},
           {"run m.ini --resum", "did you mean '--resume'?"},
           {"run m.ini m.ini", "unexpected argument"},
           {"run m.ini --out a --out b", "--out"},
           {"run m.ini --shard 0/2", "from 1 to 2"},
           {"run m.ini --shard 2", "I/N"},
           {"run m.ini --resume --force", "only one"},
           {"run m.ini --resume", "no folder results/m-"},
           {"run m.ini --out m.ini", "cannot create the folder"},
           {"run ./absent.ini", "No such file"},
           {"run huge.ini", "limit of 1 MiB"},
           {"run set.ini", "set.ini:4: list.size: "},
           {"run m.ini --set bank.accounts=13", "two accounts a thread"},
           {"run m.ini --set bank.accounts=1G --set experiment.memory_limit=1GiB", "of memory"},
           {"run m.ini --set sweep.threads=49", "no point is left"},
           {"list clok", "did you mean 'clocks'?"},
           {"merge out absent", "no such folder"},
           {"submit m.ini --shards 2 --out s", "cannot run sbatch"},
       }) {
    const Ended ended =
        run("stmexp " + arguments + (arguments.ends_with("49") ? " --set bank.accounts=99" : ""), 2);
    EXPECT_THAT(ended.err, HasSubstr(message)) << arguments;
    EXPECT_EQ(ended.out, "");
  }
  EXPECT_FALSE(std::filesystem::exists(scratch_ / "results"));
}

TEST_F(Running, AnInstalledProgramFindsItsShippedExperiments) {
  scratch_.write("usr/share/stmexp/experiments/shipped.ini", kModelledSweep);
  std::filesystem::create_directory(scratch_ / "usr/bin");
  std::filesystem::copy_file(STMEXP_PROGRAM, scratch_ / "usr/bin/stmexp");
  EXPECT_THAT(run("usr/bin/stmexp run shipped.ini --dry-run").out, HasSubstr("12 points"));
  EXPECT_THAT(run("usr/bin/stmexp run experiments/shipped.ini --dry-run").out, HasSubstr("12 points"));
  EXPECT_THAT(run("usr/bin/stmexp run shiped.ini", 2).err, HasSubstr("did you mean 'shipped.ini'?"));
}

TEST_F(Running, PluginsAreListedRunAndModelled) {
  EXPECT_THAT(run("troubled list").out, AllOf(HasSubstr("trouble.kind = none"), HasSubstr("7 a thread")));
  EXPECT_THAT(run("stmexp list").out, Not(HasSubstr("trouble")));
  const Ended ended =
      run("troubled run m.ini --out r --set sweep.workload=trouble --set trouble.kind=print"
          " --set sweep.machine=native,opteron-48 --set sweep.threads=1 --set sweep.clock=global"
          " --set experiment.repetitions=1 --set experiment.duration=1ms --set counters.events=Seven");
  EXPECT_THAT(column("r", "seven"), ElementsAre("7", ""));
  EXPECT_THAT(ended.out, Not(HasSubstr("chatter")));
}

TEST_F(Running, ListingsAndManualsComeFromTheProgram) {
  EXPECT_THAT(run("stmexp list protocols").out, ::testing::ContainsRegex("claims +on global[^\n]*: opacity"));
  EXPECT_THAT(run("stmexp list machines --json").out,
              AllOf(::testing::StartsWith("["), HasSubstr("\"cores\": 48")));
  EXPECT_THAT(run("stmexp --version").out, ::testing::StartsWith("stmexp 0."));
  EXPECT_THAT(run("stmexp --help").out, HasSubstr("calibrate"));
  EXPECT_THAT(run("stmexp run --help").out, HasSubstr("--shard I/N"));
  EXPECT_THAT(run("stmexp man").out, HasSubstr(".SS submit"));
  const std::string complete =
      "eval \"$(stmexp completion)\"; COMP_CWORD=2; _stmexp; echo \"${COMPREPLY[*]}\"";
  EXPECT_EQ(run("COMP_WORDS=(stmexp run --res); " + complete).out, "--resume\n");
  EXPECT_EQ(run("COMP_WORDS=(stmexp list c); " + complete).out, "clocks counters\n");
  EXPECT_THAT(run("stmexp list >/dev/full", 1).err, HasSubstr("cannot write"));
}

}  // namespace
}  // namespace stmexp::testing_cli
