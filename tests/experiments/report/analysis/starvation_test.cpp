#include <gmock/gmock.h>

#include "first_wall.hpp"

namespace stmexp::testing {
namespace {

using ::testing::HasSubstr;

/// At 1 thread, a tenth of 1,000 commits are read-only and nothing aborts.
std::string starvation_at_8(double throughput, const Rates& rates, const Cells& cells = {}) {
  const Rates calm = {{"read_only_commits", 0.1}, {"read_only_aborts", 0}};
  Synthetic sweep;
  sweep.point(1, {1000}, calm, {{"fairness", "1"}});
  sweep.point(8, {throughput}, with(calm, rates), cells);
  Cells wall = first_wall(sweep);
  EXPECT_EQ(wall["finding"].find("hides starvation") == std::string::npos, wall["starvation"].empty());
  return wall["starvation"];
}

TEST(Starvation, IsNotSeenWhereAllGetOnOrAllSuffer) {
  EXPECT_EQ(starvation_at_8(8000, {}, {{"fairness", "0.9"}, {"most_aborts_in_a_row", "12"}}), "");
  EXPECT_EQ(starvation_at_8(10, {}), "");
  EXPECT_EQ(starvation_at_8(100, {{"aborts", 20}, {"read_only_aborts", 2}}), "");
}

TEST(Starvation, IsNotReadFromTheFairnessOfThreadsWithDifferentWork) {
  for (const std::string auditors : {"0", "0.5"}) {
    Synthetic sweep(std::vector<std::string>{"bank.auditors"});
    sweep.point(8, {8000}, {}, {{"fairness", "0.25"}, {"bank.auditors", auditors}});
    EXPECT_EQ(first_wall(sweep)["starvation"].empty(), auditors != "0");
  }
}

TEST(Starvation, IsNotReadFromAShortWindowOrABusyHost) {
  EXPECT_EQ(starvation_at_8(700, {}, {{"fairness", "0.25"}}), "");
  EXPECT_EQ(starvation_at_8(8000, {}, {{"fairness", "0.25"}, {"cpu_seconds", "2"}}), "");
}

TEST(Starvation, NeedsAnEarlierPointWithBothKinds) {
  Synthetic sweep;
  sweep.point(1, {3e6}, {{"read_only_commits", 0}, {"read_only_aborts", 0}});
  sweep.point(2, {2e5}, {{"read_only_commits", 0.2}, {"read_only_aborts", 0}});
  EXPECT_EQ(first_wall(sweep)["starvation"], "");
}

TEST(Starvation, NamesWhoStarves) {
  EXPECT_THAT(starvation_at_8(8000, {}, {{"fairness", "0.25"}}),
              HasSubstr("at 8 threads, commits are shared as if 2.00 of the threads"));
  EXPECT_THAT(starvation_at_8(8000, {{"aborts", 5}, {"read_only_aborts", 5}}),
              HasSubstr("read-only transactions abort 50.0 times for each commit"));
  EXPECT_THAT(starvation_at_8(8000, {{"aborts", 1}, {"read_only_aborts", 1}, {"read_only_commits", 0}}),
              HasSubstr("read-only transactions keep aborting and none commits"));
  EXPECT_THAT(starvation_at_8(8000, {{"read_only_commits", 0.999}}),
              HasSubstr("writers commit 8.00 times a second, against 900 at 1 thread"));
  EXPECT_THAT(starvation_at_8(8000, {}, {{"most_aborts_in_a_row", "5000"}}),
              HasSubstr("5000 times in a row"));
}

}  // namespace
}  // namespace stmexp::testing
