#include <stmexp/experiments/check/history/criteria.hpp>

#include <algorithm>
#include <map>

#include <gmock/gmock.h>

#include <stmexp/experiments/check/history/history_file.hpp>
#include <stmexp/experiments/check/history/timeline.hpp>

#include "oracle.hpp"
#include "random_history.hpp"

namespace stmexp::check {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

History events(std::string text) {
  std::replace(text.begin(), text.end(), '/', '\n');
  return parse_history(text, "test");
}

std::vector<std::string> broken(const std::string& text, Properties criteria = kSafetyCriteria) {
  std::vector<std::string> names;
  for (const Breach& breach : judge(events(text), criteria)) names.push_back(name_of(*breach.property));
  return names;
}

std::string explanation(const std::string& text, Property property) {
  return judge(events(text), {property}).at(0).violation.explanation;
}

void expect_agreement(VersionOrder order, std::uint64_t histories) {
  const Properties criteria = without(all_properties(), kAccessCriteria);
  std::map<Property, std::uint64_t> illegal;
  for (std::uint64_t seed = 0; seed < histories; ++seed) {
    const std::string text = seed % 4 == 0 ? random_doomed_reader(seed) : random_history(seed);
    History history = parse_history(text, "generated");
    history.version_order = order;
    const Oracle oracle(history);
    for (const Property property : members(criteria)) {
      const bool holds = oracle.holds(property);
      ASSERT_EQ(judge(history, {property}).empty(), holds) << name_of(property) << " in\n" << text;
      illegal[property] += holds ? 0 : 1;
    }
  }
  for (const auto& [property, count] : illegal) {
    testing::Test::RecordProperty("illegal under " + name_of(property), std::to_string(count));
    EXPECT_GT(count, histories / 20) << name_of(property);
    EXPECT_LT(count, histories * 4 / 5) << name_of(property);
  }
  // The histories tell the three safety criteria apart.
  EXPECT_GT(illegal[Property::opacity], illegal[Property::sser_plus] + histories / 50);
  EXPECT_GT(illegal[Property::sser_plus], illegal[Property::strict_serializability] + histories / 50);
}

TEST(Criteria, AgreeWithBruteForceOnTenThousandHistories) {
  expect_agreement(VersionOrder::by_commit, 10'000);
}

TEST(Criteria, AgreeWithBruteForceWhenTheVersionOrderIsUnknown) {
  expect_agreement(VersionOrder::unknown, 4'000);
}

TEST(Criteria, WriteSkewIsACycleOfAntiDependencies) {
  const std::string skew = "A begin/B begin/A read x 0/B read y 0/A write y 1/B write x 1/A commit/B commit";
  EXPECT_THAT(broken(skew), ElementsAre("opacity", "sser+", "strict-serializability"));
  EXPECT_THAT(explanation(skew, Property::opacity),
              testing::AllOf(HasSubstr("A before B: B overwrote the x that A read"),
                             HasSubstr("B before A: A overwrote the y that B read")));
}

TEST(Criteria, AStaleReadBreaksRealTimeOrder) {
  EXPECT_THAT(explanation("A begin/A write x 1/A commit/C begin/C commit/B begin/B read x 0/B commit",
                          Property::strict_serializability),
              HasSubstr("A before B: A ended before B began"));
}

TEST(Criteria, ATornSnapshotWithAFairBindingBreaksSserPlus) {
  const std::string torn = "R begin/R read x 0/W begin/W write x 1/W write y 1/W commit/R read y 1/R abort";
  EXPECT_THAT(broken(torn), ElementsAre("opacity", "sser+"));
  EXPECT_THAT(explanation(torn, Property::sser_plus),
              HasSubstr("read x = 0 and missed the later x = 1 of W"));
}

TEST(Criteria, RealTimeOrderAloneDoesNotMakeABindingFair) {
  const std::string before = "Z begin/Z write z 1/Z commit/R begin/R read z 1/R read x 0/W begin/";
  const std::string after = "W write x 1/W write y 1/W commit/R read y 1/R abort";
  EXPECT_THAT(broken(before + after), ElementsAre("opacity"));
  EXPECT_THAT(broken(before + "W read z 1/" + after), ElementsAre("opacity", "sser+"));
  EXPECT_THAT(broken(before + "W write z 2/" + after), ElementsAre("opacity", "sser+"));
}

TEST(Criteria, AVersionLockedForWritingCountsAsSeen) {
  const std::string first = "Z begin/Z write z 1/Z commit/R begin/";
  const std::string torn = "R read x 0/W begin/W write x 1/W write y 1/W commit/R read y 1/";
  EXPECT_THAT(broken(first + "R write z 2/" + torn + "R abort"), ElementsAre("opacity"));
  EXPECT_THAT(broken(first + torn + "R write z 2/R abort"), ElementsAre("opacity", "sser+"));
}

TEST(Criteria, AWriteMayBeReadOnceItsCommitWasCalled) {
  EXPECT_THAT(broken("W begin/W write x 1/R begin/R read x 1/W commit/R commit"),
              ElementsAre("opacity", "sser+"));
  EXPECT_THAT(broken("W begin/W write x 1/W try-commit/R begin/R read x 1/R commit/W commit"), IsEmpty());
}

TEST(Criteria, ImpossibleReadsAreNamed) {
  const auto why = [](const std::string& text) { return explanation(text, Property::opacity); };
  EXPECT_EQ(why("R begin/R read x 5"), "R read x = 5, which nobody wrote.");
  EXPECT_THAT(why("W begin/W write x 1/R begin/R read x 1/W abort"), HasSubstr("never committed"));
  EXPECT_THAT(why("W begin/W write x 1/W write x 2/W commit/R begin/R read x 1"), HasSubstr("replaced"));
  EXPECT_THAT(why("W begin/W write x 1/W read x 0"), HasSubstr("itself written x = 1"));
}

TEST(Criteria, OnlyAConflictWithALiveTransactionJustifiesAnAbort) {
  const Properties criterion = {Property::progressiveness};
  EXPECT_THAT(broken("R begin/W begin/W write x 1/R try-read x/W commit/R abort", criterion), IsEmpty());
  EXPECT_THAT(broken("R begin/W begin/W write x 1/W commit/R try-read x/R abort", criterion),
              ElementsAre("progressiveness"));
  EXPECT_THAT(broken("R begin/R read x 0/R abort requested", criterion), IsEmpty());
}

TEST(Criteria, AReaderDoesNotJustifyAnAbortUnderMvPermissiveness) {
  const std::string yielding = "R begin/W begin/R read x 0/W write x 1/W abort/";
  EXPECT_THAT(broken(yielding + "R commit", kProgressCriteria),
              ElementsAre("mv-permissiveness", "write-only-commits"));
  EXPECT_THAT(broken(yielding + "R write y 1/R commit", kProgressCriteria),
              ElementsAre("write-only-commits"));
}

TEST(Criteria, ALongCycleNeedsNoDeepRecursion) {
  constexpr int kLength = 50'000;
  std::string text = "R begin/R read x 0";
  for (int index = 1; index <= kLength; ++index) {
    const std::string name = "/T" + std::to_string(index);
    text.append(name).append(" begin").append(name).append(" write x ").append(std::to_string(index));
    text.append(name).append(" commit");
  }
  const auto breaches = judge(events(text + "/R read x 50000/R abort"), kSafetyCriteria);
  ASSERT_EQ(breaches.size(), 2);
  EXPECT_THAT(breaches[0].violation.involved, testing::UnorderedElementsAre(0, 1, kLength));
}

TEST(Timeline, ShowsACallOnlyWhenSomethingComesBeforeItsAnswer) {
  EXPECT_EQ(transaction_timeline(
                events("A begin/A write x 1/A try-commit/B begin/B try-read x/B abort/A commit"), {1, 0}),
            "  line  A              B\n"
            "  1     A begin\n"
            "  2     A write x = 1\n"
            "  3     A try-commit\n"
            "  4                    B begin\n"
            "  5                    B try-read x\n"
            "  6                    B abort\n"
            "  7     A commit\n");
}

}  // namespace
}  // namespace stmexp::check
