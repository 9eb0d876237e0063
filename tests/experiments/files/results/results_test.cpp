#include <gmock/gmock.h>

#include <stmexp/experiments/files/results/results.hpp>

#include "experiments/files/text/text_support.hpp"

namespace stmexp::testing_text {
namespace {

using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

// Written by release 0.1.0. Every later release must open it, so it is never regenerated.
constexpr const char* kFormatOneSample = STMEXP_SOURCE_DIR "/tests/experiments/files/results/format_1";

class StoredSample : public ::testing::Test {
 protected:
  StoredSample() { std::filesystem::copy(kFormatOneSample, scratch_.path()); }

  void edit(const std::string& file, const std::string& from, const std::string& to) const {
    std::string text = content_of(scratch_ / file);
    scratch_.write(file, text.replace(text.find(from), from.size(), to));
  }

  [[nodiscard]] std::string why_unreadable() const {
    return refusal([&] { read_results(scratch_.path()); });
  }

  Scratch scratch_;
};

TEST_F(StoredSample, FormatOneOpens) {
  const Results results = read_results(kFormatOneSample);
  EXPECT_EQ(results.manifest.name, "sample");
  EXPECT_EQ(results.manifest.build.version, "0.1.0");
  EXPECT_EQ(results.manifest.experiment.at("sweep.clock"), "global, none");
  EXPECT_EQ(results.manifest.find_machine("opteron-48")->source, "modelled");
  EXPECT_THAT(results.point_columns(), Contains("bank.locality"));
  EXPECT_THAT(results.counter_columns(), Contains("misses_clock"));
  ASSERT_EQ(results.rows.size(), 14U);
  EXPECT_FALSE(results.rows.front().modelled());
  EXPECT_EQ(results.rows.front().number("misses_clock"), std::nullopt);
  EXPECT_EQ(results.rows.back().text("clock"), "none");
  EXPECT_EQ(results.rows.back().number("threads"), 12);
  EXPECT_EQ(results.rows.back().number("misses_clock"), 0);
  EXPECT_EQ(results.rows.back().number("commits"), 6504);
  EXPECT_FALSE(results.hot_lines.empty());
}

TEST_F(StoredSample, SortingAndWritingGiveTheSameTables) {
  Results results = read_stored_results(kFormatOneSample);
  std::reverse(results.rows.begin(), results.rows.end());
  sort_rows(results);
  write_results(results, scratch_ / "copy");
  for (const std::string file : {kRowsFile, kHotLinesFile, kExperimentFile}) {
    EXPECT_EQ(content_of(scratch_ / ("copy/" + file)), content_of(scratch_ / file)) << file;
  }
  EXPECT_EQ(to_json(read_manifest(scratch_ / "copy")), to_json(results.manifest));
}

TEST_F(StoredSample, ARowCutAtAnyByteIsLeftOutWithItsHotLines) {
  const std::string whole = content_of(scratch_ / kRowsFile);
  const std::size_t all_hot_lines = read_results(scratch_.path()).hot_lines.size();
  for (std::size_t length = whole.rfind('\n', whole.size() - 2) + 1; length < whole.size(); ++length) {
    scratch_.write(kRowsFile, whole.substr(0, length) + std::string(length % 2, '\0'));
    const Results results = read_results(scratch_.path());
    ASSERT_EQ(results.rows.size(), 13U);
    ASSERT_LT(results.hot_lines.size(), all_hot_lines);
    ASSERT_THAT(results.manifest.warnings, Contains(HasSubstr("13 of 14 rows")));
  }
}

TEST_F(StoredSample, OpensAfterASpreadsheetAddedAByteOrderMark) {
  edit(kRowsFile, "machine", "\xEF\xBB\xBFmachine");
  EXPECT_EQ(read_results(scratch_.path()).rows.front().text("machine"), "native");
}

TEST_F(StoredSample, ALaterFormatIsRefused) {
  edit(kManifestFile, "\"format_version\": 1", "\"format_version\": 2");
  EXPECT_THAT(why_unreadable(), HasSubstr("has result format 2"));
}

TEST_F(StoredSample, DamageIsRefusedWithItsLine) {
  const std::string whole = content_of(scratch_ / kRowsFile);
  edit(kRowsFile, ",ok,", ",ok,,");
  EXPECT_THAT(why_unreadable(), HasSubstr("results.csv:2: has "));
  scratch_.write(kRowsFile, whole);
  edit(kRowsFile, ",ok,", ",ok,x");
  EXPECT_THAT(why_unreadable(), HasSubstr("results.csv:2: seconds is 'x"));
  scratch_.write(kRowsFile, whole + whole.substr(whole.find('\n') + 1));
  EXPECT_THAT(why_unreadable(), HasSubstr("results.csv:16: repeats"));
  scratch_.write(kManifestFile, "{");
  EXPECT_THAT(why_unreadable(), HasSubstr("manifest.json: is damaged"));
}

TEST(Rows, TellAnEmptyCellFromAZero) {
  const Row row(std::make_shared<const Columns>(std::vector<std::string>{"a", "b", "c"}), {"0", "", "x"});
  EXPECT_EQ(row.number("a"), 0);
  EXPECT_EQ(row.number("b"), std::nullopt);
  EXPECT_THAT(row.cells({"c", "absent"}), ElementsAre("x", ""));
}

}  // namespace
}  // namespace stmexp::testing_text
