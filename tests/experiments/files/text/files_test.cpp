#include <gmock/gmock.h>

#include <stmexp/experiments/files/text/csv.hpp>
#include <stmexp/experiments/files/text/ini.hpp>
#include <stmexp/experiments/files/text/lists.hpp>
#include <stmexp/experiments/files/text/strings.hpp>
#include <stmexp/experiments/files/text/table.hpp>
#include <stmexp/experiments/files/text/text_file.hpp>

#include "experiments/files/text/text_support.hpp"

namespace stmexp::testing_text {
namespace {

using namespace std::string_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::StartsWith;

std::string ini_summary(const std::string& text) {
  std::string summary;
  for (const IniEntry& entry : parse_ini(text, "f.ini")) {
    summary += entry.name() + "=" + join(parse_list(entry.value), "|") + " ";
  }
  return summary;
}

std::vector<std::vector<std::string>> csv_records(const std::string& text) {
  CsvReader reader(text, "f.csv", detect_csv_delimiter(text));
  std::vector<std::vector<std::string>> records;
  for (std::vector<std::string> cells; reader.next(cells);) records.push_back(cells);
  return records;
}

TEST(Decoding, EveryEncodingGivesTheSameText) {
  for (const std::string& bytes :
       {"a\xC3\xA9\n"s, "\xEF\xBB\xBF"s + "a\xC3\xA9\r\n", "a\xE9\r"s, "a\xE9\r\n\x1A"s,
        "\xFF\xFE"s + "a\0\xE9\0\r\0\n\0"s, "\xFE\xFF\0a\0\xE9\0\n"s, "a\0\xE9\0\n\0"s, "\0a\0\xE9\0\n"s,
        "\xFF\xFE\0\0a\0\0\0\xE9\0\0\0\n\0\0\0"s, "\0\0\xFE\xFF\0\0\0a\0\0\0\xE9\0\0\0\n"s}) {
    EXPECT_EQ(decode_text(bytes, "f"), "aé\n") << ::testing::PrintToString(bytes);
  }
  EXPECT_EQ(decode_text("\xFF\xFE\x3D\xD8\x00\xDE"s, "f"), "\U0001F600");
  EXPECT_EQ(decode_text("\x93x\x94 \x80", "f"), "“x” €");
}

TEST(Decoding, RefusesWhatIsNotText) {
  EXPECT_THAT(refusal([] { decode_text("abc\nd\0e"s, "f"); }), StartsWith("f:2: holds a zero byte"));
  EXPECT_THAT(refusal([] { decode_text("\xFF\xFE"s + "a\0b"s, "f"); }), HasSubstr("UTF-16"));
}

TEST(Reading, StopsAtTheLimitEvenOfAnEndlessFile) {
  const Scratch scratch;
  EXPECT_EQ(read_bytes(scratch.write("a", "1234"), 4), "1234");
  EXPECT_THAT(refusal([&] { read_bytes(scratch / "a", 3); }), HasSubstr("larger than the limit of 3 B"));
  EXPECT_THAT(refusal([] { read_ini("/dev/zero"); }), HasSubstr("larger than the limit of 1 MiB"));
  EXPECT_THAT(refusal([&] { read_ini(scratch.path()); }), HasSubstr("Is a directory"));
  EXPECT_THAT(refusal([&] { read_ini(scratch / "b"); }), HasSubstr("No such file"));
}

TEST(Ini, EverySpellingGivesTheCleanResult) {
  for (const char* text : {
           "[s]\na = x, y\nb = z\n",
           "[S]\nA=x,y\nB: z",
           "  [ s ]  ; note\n\ta\t=\tx,\ty,\t# note\n\tb = z;\n",
           "# it's a note\n[s]# note\na = \"x\", 'y'\nb = \"z\" ; it's a note\n",
           "[s]\na = “x”,\u00A0y\nb = z,\n",
           "[s]\na = x,\n    ; between\n    y\nb = z\n",
           "[s]\na = x,\ny\nb = z\n",
           "[s]\na = x, \\\ny\nb = z\n",
           "[s]\na =\n  x\n  y\n  b = z\n",
           "[s]\na = [x, y]\n[s]\nb = z\n",
       }) {
    EXPECT_EQ(ini_summary(text), "s.a=x|y s.b=z ") << text;
  }
}

TEST(Ini, KeepsLongLinesAndQuotedMarks) {
  const std::string long_value(100'000, 'v');
  EXPECT_EQ(ini_summary("[s]\n;" + long_value + "\na = " + long_value + ", end"),
            "s.a=" + long_value + "|end ");
  EXPECT_EQ(ini_summary("[s]\na = \"x ; y, #z\", w"), "s.a=x ; y, #z|w ");
  EXPECT_EQ(ini_summary("[s]\na = perf::A,\n  perf::B,\n  EVENT:c=1"), "s.a=perf::A|perf::B|EVENT:c=1 ");
}

TEST(Ini, NamesTheLineOfAMistake) {
  const auto message = [](const char* text) { return refusal([&] { parse_ini(text, "f.ini"); }); };
  EXPECT_EQ(message("[s]\na = 1\n[t]\n[S]\nA = 2"),
            "f.ini:5: 'a' is given twice in [s], first on line 2; keep one");
  EXPECT_THAT(message("[s]\na = 1\nb 2"), StartsWith("f.ini:3: 'b 2' is not of the form key = value"));
  EXPECT_THAT(message("\n[s\na = 1"), StartsWith("f.ini:2: '[s' is not a heading"));
  EXPECT_THAT(message("[s] a = 1"), StartsWith("f.ini:1: "));
  EXPECT_THAT(message("[s]\n= 1"), StartsWith("f.ini:2: "));
  EXPECT_THAT(message("[s]\na = \"x"), StartsWith("f.ini:2: a quote is not closed"));
}

TEST(Ini, NeverTakesAListWithSemicolonsForAComment) {
  EXPECT_EQ(ini_summary("[s]\na = 1;2;4"), "s.a=1;2;4 ");
  EXPECT_EQ(ini_summary("[s]\na = 1; 2; 4"), "s.a=1; 2; 4 ");
  EXPECT_EQ(ini_summary("[s]\na = 1;max\nb = x; y"), "s.a=1;max s.b=x; y ");
  EXPECT_EQ(ini_summary("[s]\na = 1, 2; a note\nb = x# a note"), "s.a=1|2 s.b=x ");
}

TEST(Csv, ReadsQuotesLineEndsAndOtherDelimiters) {
  EXPECT_THAT(csv_records("a,\"b,\"\"c\"\"\n\",\r\n\r\n,x"),
              ElementsAre(ElementsAre("a", "b,\"c\"\n", ""), ElementsAre("", "x")));
  EXPECT_THAT(csv_records("1,5;2,5\n"), ElementsAre(ElementsAre("1,5", "2,5")));
  EXPECT_THAT(csv_records("1\t2\n"), ElementsAre(ElementsAre("1", "2")));
  EXPECT_EQ(refusal([] { csv_records("a\n\"b\nc"); }), "f.csv:2: a quote is not closed");
  EXPECT_THAT(refusal([] { csv_records("\"a\"b"); }), HasSubstr("follows the closing quote"));
}

TEST(Csv, WritesFormulasAsText) {
  EXPECT_EQ(csv_record({"=1+1", "-2.5", "@a,b", "say \"x\""}), "'=1+1,-2.5,\"'@a,b\",\"say \"\"x\"\"\"\r\n");
}

TEST(Spelling, SuggestsOnlyWhatIsNear) {
  const std::vector<std::string> clocks = {"global", "per-socket", "per-process", "none"};
  EXPECT_EQ(nearest_spelling("golbal", clocks), "global");
  EXPECT_EQ(nearest_spelling("socket", clocks), "per-socket");
  EXPECT_EQ(nearest_spelling("banana", clocks), std::nullopt);
  EXPECT_EQ(find_choice("Per_Socket", clocks), "per-socket");
}

TEST(Table, AlignsByCharactersAndNotBytes) {
  TextTable table({"name", "n"}, {TextTable::Align::left, TextTable::Align::right});
  table.add_row({"é", "100"});
  EXPECT_EQ(table.text(), "name    n\né     100\n");
}

}  // namespace
}  // namespace stmexp::testing_text
