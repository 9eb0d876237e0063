#include <stmexp/experiments/check/history/history_file.hpp>

#include <cctype>

#include <gmock/gmock.h>
#include <rapidcheck/gtest.h>

#include <stmexp/experiments/check/history/criteria.hpp>
#include <stmexp/experiments/check/history/timeline.hpp>
#include <stmexp/experiments/files/text/strings.hpp>
#include <stmexp/experiments/files/text/text_file.hpp>

#include "random_history.hpp"

namespace stmexp::check {
namespace {

/// The events in order, whatever their line numbers and letter case.
std::string meaning(const std::string& bytes) {
  return lower_case(thread_timeline(parse_history(decode_text(bytes, "h.txt"), "h.txt")));
}

TEST(HistoryFile, ReadsWhatPeopleSave) {
  const std::string clean = meaning("T1 begin\nT1 read x 0\nT1 write x 10000\nT1 commit\n");
  for (const char* saved : {
           "\xEF\xBB\xBFT1 begin\r\nT1 read x 0\r\nT1 write x 10000\r\nT1 commit",
           "T1 BEGIN\nt1 Read X 0\nT1 WRITE x 10k\nt1 COMMIT\n",
           "# caf\xE9\n\n  T1\tbegin ; first\nT1 read x = 0 // zero\nT1 write \\\n x 1e4\nT1 commit,\n",
           "T1,begin,,\n\"T1\",\"read\",\"x\",\"0\"\nT1;write;x;0x2710\n,,,\nT1,commit,,\n",
           "T1\u00A0begin\nT1 read \xE2\x80\x9Cx\xE2\x80\x9D 0\nT1 write x 10_000\nT1 commit\n",
       }) {
    EXPECT_EQ(meaning(saved), clean) << saved;
  }
}

TEST(HistoryFile, ValuesKeepAllTheirBits) {
  const History history = parse_history("A begin\nA write x 18446744073709551614\nA write x -1\n", "h.txt");
  EXPECT_EQ(history.transactions[0].operations[0].value, ~Word{1});
  EXPECT_EQ(history.transactions[0].operations[1].value, ~Word{0});
}

TEST(HistoryFile, NamesTheLineAndTheCauseOfAMistake) {
  const std::vector<std::pair<std::string, std::string>> mistakes = {
      {"# nothing\n", "h.txt: holds no events"},
      {"T1\n", "h.txt:1: expected an event"},
      {"T1 begin\nT1 comit\n", "h.txt:2: unknown event 'comit'; did you mean 'commit'?"},
      {"T1 read x 0\n", "h.txt:1: 'T1' has no 'begin'"},
      {"T1 begin\nT1 abort\nT1 begin\n", "h.txt:3: 'T1' already began in line 1"},
      {"T1 begin\nT1 commit\nT1 read x 0\n", "h.txt:3: 'T1' already ended in line 2"},
      {"T1 begin\nT1 read x\n", "h.txt:2: expected 'TRANSACTION read VARIABLE VALUE'"},
      {"T1 begin now\n", "'now' follows"},
      {"T1 begin\nT1 write x 10,000\n", "h.txt:2: the value has a comma"},
      {"T1 begin\nT1 write x 1.5\n", "h.txt:2: "},
      {"T1 begin\nT1 write x 0\n", "h.txt:2: a write of 0"},
      {"T1 begin\nT1 write x 7\nT2 begin\nT2 write x 7\n", "h.txt:4: 'x = 7' was already written in line 2"},
      {"T1 begin\nT1 try-read x\nT1 commit\n", "h.txt:3: 'T1' still waits for the answer to line 2"},
      {"T1 begin\nT1 try-commit\nT1 read x 0\n", "h.txt:3: 'T1' still waits for the answer to line 2"},
      {"T1 begin\nT1 try-commit\n", "h.txt:2: 'T1' tries to commit, but"},
  };
  for (const auto& mistake : mistakes) {
    EXPECT_THAT([&] { parse_history(mistake.first, "h.txt"); },
                testing::ThrowsMessage<InputError>(testing::HasSubstr(mistake.second)));
  }
}

// The same cases on every run, unless RC_PARAMS is set.
[[maybe_unused]] const int kSeeded = ::setenv("RC_PARAMS", "seed=1 max_success=300", 0);

RC_GTEST_PROP(HistoryFileProperty, SpellingDoesNotChangeTheMeaning, (std::uint64_t seed)) {
  const std::string clean = random_history(seed);
  const std::string space = *rc::gen::element<std::string>(" ", "\t", "   ", ",", ", ", ";", " \\\n ");
  const std::string line_end = *rc::gen::element<std::string>("\n", "\r\n", "\r", ",\n", " # note\n\n");
  const bool upper_case = *rc::gen::arbitrary<bool>();
  std::string saved;
  for (const char c : clean) {
    saved += c == ' '    ? space
             : c == '\n' ? line_end
                         : std::string(1, upper_case ? static_cast<char>(std::toupper(c)) : c);
  }
  if (*rc::gen::arbitrary<bool>()) {
    std::string utf16 = "\xFF\xFE";
    for (const char c : saved) utf16 += {c, '\0'};
    saved = utf16;
  }
  RC_ASSERT(meaning(saved) == meaning(clean));
}

RC_GTEST_PROP(HistoryFileProperty, ADamagedFileIsJudgedOrRefusedByName, (std::uint64_t seed)) {
  std::string text = random_history(seed);
  for (int edits = *rc::gen::inRange(1, 4); edits > 0; --edits) {
    text[*rc::gen::resize(100, rc::gen::inRange<std::size_t>(0, text.size()))] =
        *rc::gen::elementOf(std::string("123xyT \n#-"));
  }
  try {
    for (const Breach& breach : judge(parse_history(text, "h.txt"), all_properties())) {
      RC_ASSERT(!breach.violation.involved.empty());
    }
  } catch (const InputError& error) {
    RC_ASSERT(std::string(error.what()).starts_with("h.txt:"));
  }
}

}  // namespace
}  // namespace stmexp::check
