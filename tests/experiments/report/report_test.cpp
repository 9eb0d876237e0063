#include <gmock/gmock.h>
#include <unistd.h>

#include <cstdlib>
#include <set>
#include <sstream>

#include <stmexp/experiments/cli/commands.hpp>
#include <stmexp/experiments/files/text/text_file.hpp>
#include <stmexp/experiments/report/charts.hpp>
#include <stmexp/experiments/report/writer.hpp>

#include "experiments/report/analysis/synthetic.hpp"

namespace stmexp::testing {
namespace {

namespace fs = std::filesystem;
using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::Field;
using ::testing::HasSubstr;
using ::testing::Not;

class Report : public ::testing::Test {
 protected:
  void TearDown() override {
    setenv("PATH", path_.c_str(), 1);
    fs::remove_all(folder_);
  }

  static bool has_gnuplot() { return std::system("gnuplot --version >/dev/null 2>&1") == 0; }
  static void hide_gnuplot() { setenv("PATH", "/nonexistent", 1); }

  void write() {
    write_results(sweep_.results, folder_);
    std::ostringstream summary;
    ::testing::internal::CaptureStderr();
    write_report(folder_, summary);
    warnings_ = ::testing::internal::GetCapturedStderr();
    summary_ = summary.str();
  }

  [[nodiscard]] std::string file(const fs::path& name) const {
    return read_bytes(folder_ / name, 64 * kMebibyte);
  }

  void add_two_clocks() {
    sweep_.machine("big", "modelled", 4, 12);
    sweep_.curve(flat_from_12, with(misses(2, 0.5, 0), {{"aborts", 0.1}, {"aborts_snapshot", 0.1}}));
    sweep_.curve(linear, misses(0, 0, 0), {{"clock", "none"}});
    sweep_.hot_line({{"line", "the clock's line"}, {"role", "clock"}, {"waiting_seconds", "24"}});
  }

  const std::string path_ = std::getenv("PATH") != nullptr ? std::getenv("PATH") : "";
  const fs::path folder_ = fs::path(::testing::TempDir()) / ("stmexp report '" + std::to_string(getpid()));
  Synthetic sweep_;
  std::string summary_;
  std::string warnings_;
};

TEST_F(Report, GivesFindingsAndTablesWithoutGnuplot) {
  add_two_clocks();
  sweep_.point(2, {90, 100, 130}, {{"PAPI_TOT_CYC", 321}}, on_hardware());
  hide_gnuplot();
  write();
  EXPECT_THAT(warnings_, AllOf(HasSubstr("gnuplot cannot be run"), HasSubstr("noisy")));
  EXPECT_THAT(summary_,
              AllOf(HasSubstr("big (modelled)"), HasSubstr("Stops scaling at 12 threads"),
                    HasSubstr("No wall"), HasSubstr("noisy ±20%"), HasSubstr("321"), HasSubstr("x none")));
  EXPECT_THAT(file("wall.csv"), HasSubstr(",12,120000000,12,clock,wall,"));
  EXPECT_THAT(file("figures/throughput-big-bank-sser.dat"), HasSubstr("\n48 4.8e+08 "));

  const std::string page = file("report.html");
  EXPECT_LT(page.find("wall at 12: clock"), page.find("<svg class=\"chart\""));
  EXPECT_THAT(
      page, AllOf(HasSubstr("badge modelled"), HasSubstr("badge measured"), HasSubstr(">4 sockets</text>"),
                  HasSubstr("the clock&#39;s line"), HasSubstr("PAPI_TOT_CYC"), HasSubstr("snapshot: 0.100"),
                  HasSubstr("class=\"clock\">global"), HasSubstr("stmexp run experiment.ini")));
  EXPECT_THAT(page, AllOf(Not(HasSubstr("://")), Not(HasSubstr("src=")), Not(HasSubstr("<script"))));
}

TEST_F(Report, ChartsTimeByRoleAlikeForBothSources) {
  for (const Cells& source : {on_hardware(), Cells{}}) {
    sweep_.point(1, {2e7}, times(5, 10, 0), source);
    sweep_.point(2, {2e7}, times(35, 25, 0), source);
  }
  hide_gnuplot();
  write();
  for (const std::string machine : {"native", "big"}) {
    EXPECT_THAT(file("figures/time-" + machine + "-bank-sser.dat"),
                HasSubstr("\n1 5 10 35 # global (1)\n2 35 25 40 # global (2)"));
  }
  EXPECT_THAT(file("figures/time-native-bank-sser.gp"),
              AllOf(HasSubstr("sampled ns per commit"), HasSubstr("measured")));
  EXPECT_THAT(file("figures/time-big-bank-sser.gp"), AllOf(Not(HasSubstr("sampled")), HasSubstr("modelled")));
  EXPECT_THAT(file("report.html"), HasSubstr("clock: 35.0"));
  EXPECT_THAT(summary_, AllOf(HasSubstr("each commit, sampled"), HasSubstr("each commit, modelled")));
}

TEST_F(Report, DrawsFiguresAndReplacesOnlyItsOwn) {
  if (!has_gnuplot()) GTEST_SKIP() << "gnuplot is not installed";
  add_two_clocks();
  write();
  EXPECT_EQ(warnings_, "");
  for (const std::string kind : {"throughput", "misses", "roles", "aborts"}) {
    EXPECT_THAT(file("figures/" + kind + "-big-bank-sser.svg"),
                AllOf(HasSubstr("modelled"), HasSubstr("</svg>")));
    EXPECT_THAT(file("figures/" + kind + "-big-bank-sser.pdf"), HasSubstr("%%EOF"));
  }

  fs::copy(folder_ / "figures/roles-big-bank-sser.gp", folder_ / "figures/mine.gp");
  sweep_ = {};
  sweep_.curve(linear);
  write();
  EXPECT_TRUE(fs::exists(folder_ / "figures/mine.gp"));
  EXPECT_FALSE(fs::exists(folder_ / "figures/roles-big-bank-sser.svg"));
}

TEST_F(Report, KeepsTheUsersTextAsText) {
  const std::string odd = R"(=''<b>&"`echo ran`@x %s é_1\)";
  sweep_.results.manifest.name = sweep_.results.manifest.command = odd;
  sweep_.results.manifest.warnings = {odd};
  sweep_.machine("../" + odd, "modelled", 1, 48);
  sweep_.curve(flat_from_12, misses(1, 0, 0), {{"machine", "../" + odd}, {"clock", odd}});
  sweep_.curve(linear, misses(1, 0, 0), {{"machine", "../" + odd}, {"clock", "two\nlines\x1b"}});
  sweep_.point(3, {1}, {}, {{"status", "crash"}, {"detail", odd}});
  write();
  EXPECT_THAT(summary_, AllOf(HasSubstr(odd), Not(HasSubstr("\x1b"))));
  EXPECT_THAT(file("report.html"), AllOf(HasSubstr("&lt;b&gt;&amp;&quot;`echo"), Not(HasSubstr("<b>&\""))));
  EXPECT_THAT(file("wall.csv"), HasSubstr(R"(,"'=''<b>&""`echo)"));
  if (!has_gnuplot()) return;
  EXPECT_EQ(warnings_, "");
  for (const std::string kind : {"throughput", "roles"}) {
    EXPECT_THAT(file("figures/" + kind + "-b-echo-ran-x-s-1-bank-sser.svg"),
                HasSubstr(R"(>=''&lt;b>&amp;"`echo ran`@x %s é_1\<)"));
  }
}

TEST_F(Report, CopesWithNothingButFailuresAndWithNoCommits) {
  sweep_.point(1, {0}, {}, {{"status", "hang"}, {"detail", "it never ended"}});
  write();
  EXPECT_THAT(summary_, HasSubstr("No row succeeded"));
  EXPECT_THAT(file("report.html"), HasSubstr("it never ended"));

  sweep_.curve([](double threads) { return threads < 6 ? 5 : 0; }, misses(1, 0, 0), {{"clock", "starving"}});
  sweep_.point(4, {0}, {}, {{"workload", "list"}});
  write();
  EXPECT_THAT(warnings_, Not(HasSubstr("gnuplot failed")));
  EXPECT_THAT(file("wall.csv"), HasSubstr("nothing committed at 48 threads"));
  for (const char* name : {"report.html", "wall.csv"}) {
    EXPECT_THAT(file(name), Not(::testing::ContainsRegex("[^a-z](nan|inf)[^a-z]"))) << name;
  }
}

TEST_F(Report, ComparesTwoFolders) {
  sweep_.point(1, {98, 100, 102}, {}, on_hardware());
  sweep_.point(2, {98, 100, 102}, {}, on_hardware());
  write_results(sweep_.results, folder_ / "a");
  sweep_ = {};
  sweep_.point(1, {97, 101, 103}, {}, on_hardware());
  sweep_.point(2, {196, 200, 204}, {}, on_hardware());
  write_results(sweep_.results, folder_ / "b");
  ::testing::internal::CaptureStdout();
  EXPECT_EQ(compare_command().run({{{"a", {folder_ / "a"}}, {"b", {folder_ / "b"}}}}), kExitSuccess);
  EXPECT_THAT(::testing::internal::GetCapturedStdout(),
              AllOf(HasSubstr("2.000  1.911 to 2.093"), HasSubstr("1 faster, 1 within noise")));
  EXPECT_THROW(compare_command().run({{{"a", {folder_ / "a"}}, {"b", {folder_ / "none"}}}}), InputError);
  EXPECT_THROW(report_command().run({{{"dir", {folder_}}}}), InputError);
}

TEST(Panels, CallAMeasuredSettingFastestOnlyIfItBeatsAllOthers) {
  const auto ranking = [](const std::vector<double>& second) {
    Synthetic sweep;
    for (const auto& [clock, speeds] :
         {std::pair<std::string, std::vector<double>>("a", {20, 41, 30, 25, 35}),
          {"b", second},
          {"c", {10, 20, 15.5, 12, 17}}}) {
      Cells cells = on_hardware();
      cells["clock"] = clock;
      sweep.point(2, speeds, {}, cells);
    }
    const analysis::Analysis analysis(sweep.results);
    return report::make_panels(analysis).at(0).ranking;
  };
  EXPECT_THAT(ranking({15, 30, 22, 19, 26}),
              AllOf(HasSubstr("the fastest clock is 'a'"), HasSubstr("2.02 times 'c' (")));
  EXPECT_THAT(ranking({21, 39, 31, 24, 34}),
              AllOf(HasSubstr("no clock is shown to be the fastest. 'a' leads, with 2.02 times 'c'"),
                    HasSubstr("within the noise, it has 1.01 times 'b'")));
}

TEST(Panels, FollowAParameterWhenThreadsAreNotSwept) {
  Synthetic sweep;
  for (const double locality : {0.0, 0.5, 1.0}) {
    sweep.point(48, {10}, {}, {{"bank.locality", format_number(locality)}});
    sweep.point(48, {5 + 95 * locality}, {}, {{"bank.locality", format_number(locality)}, {"clock", "none"}});
  }
  const analysis::Analysis analysis(sweep.results);
  const std::vector<report::Panel> panels = report::make_panels(analysis);
  ASSERT_EQ(panels.size(), 1U);
  EXPECT_EQ(panels[0].axis, "bank.locality");
  EXPECT_EQ(panels[0].title(), "big (modelled): bank, sser, 48 threads");
  EXPECT_THAT(panels[0].ranking, AllOf(HasSubstr("0, the fastest clock is 'global'"),
                                       HasSubstr("1, the fastest clock is 'none'")));
}

TEST(Panels, HoldFewCurvesEachAndLoseNone) {
  Synthetic sweep;
  for (int curve = 0; curve < 200; ++curve) {
    sweep.curve(linear, {},
                {{"clock", std::to_string(curve % 5)},
                 {"protocol", std::to_string(curve / 5 % 20)},
                 {"machine", curve < 100 ? "one" : "two"}});
  }
  const analysis::Analysis analysis(sweep.results);
  std::size_t curves = 0;
  for (const report::Panel& panel : report::make_panels(analysis)) {
    std::set<std::size_t> styles;
    for (const report::Trace& trace : panel.traces) {
      EXPECT_EQ(trace.points.front()->row().text("machine"), panel.machine);
      EXPECT_TRUE(styles.insert(trace.style).second && trace.style < report::kMostTraces);
      ++curves;
    }
  }
  EXPECT_EQ(curves, 200U);
}

TEST(Charts, MarkTheThreadCountsThatFillASocket) {
  Synthetic sweep;
  sweep.machine("big", "modelled", 3, 12);
  sweep.curve(linear);
  const analysis::Analysis analysis(sweep.results);
  const auto at = [](double threads) { return Field(&report::Boundary::x, threads); };
  const report::LineChart chart =
      throughput_chart(report::make_panels(analysis).at(0), analysis.machine("big"));
  EXPECT_THAT(chart.boundaries, ElementsAre(at(12), at(24), at(36)));
  EXPECT_EQ(chart.boundaries.back().label, "oversubscribed");
}

}  // namespace
}  // namespace stmexp::testing
