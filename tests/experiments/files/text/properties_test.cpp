#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <cmath>

#include <stmexp/experiments/files/text/csv.hpp>
#include <stmexp/experiments/files/text/ini.hpp>
#include <stmexp/experiments/files/text/lists.hpp>
#include <stmexp/experiments/files/text/numbers.hpp>
#include <stmexp/experiments/files/text/strings.hpp>

namespace stmexp::testing_text {
namespace {

// The same cases on every run, unless RC_PARAMS is set.
[[maybe_unused]] const int kSeeded = ::setenv("RC_PARAMS", "seed=1 max_success=300", 0);

int some_int(int least, int most) {
  return *rc::gen::resize(100, rc::gen::inRange(least, most + 1));
}

std::string some_text(const std::string& alphabet) {
  std::string text;
  for (int length = some_int(0, 12); length > 0; --length) {
    text += alphabet[static_cast<std::size_t>(some_int(0, static_cast<int>(alphabet.size()) - 1))];
  }
  return text;
}

RC_GTEST_PROP(Properties, NumbersReadBackExactly, (double number, std::uint32_t ticks)) {
  RC_PRE(std::isfinite(number));
  RC_ASSERT(parse_real(format_number(number)) == number);
  RC_ASSERT(parse_duration(format_duration(std::chrono::microseconds(ticks))).count() == ticks * 1000LL);
}

RC_GTEST_PROP(Properties, APercentageIsItsDecimal, ()) {
  const int tenths = some_int(0, 1000);
  RC_ASSERT(parse_share(std::to_string(tenths / 10) + "." + std::to_string(tenths % 10) + "%") ==
            parse_share(std::to_string(tenths) + "e-3"));
}

RC_GTEST_PROP(Properties, ARangeIsItsLoop, ()) {
  const int first = some_int(0, 100), last = some_int(first, 100), step = some_int(1, 30);
  std::vector<double> expected;
  for (int value = first; value <= last; value += step)
    expected.push_back(parse_share(std::to_string(value) + "%"));
  const std::string range =
      std::to_string(first) + "%.." + std::to_string(last) + "%:" + std::to_string(step) + "%";
  RC_ASSERT(parse_number_list(range, {NumberKind::share}) == expected);
}

RC_GTEST_PROP(Properties, ANumberWithThousandsSeparatorsIsNeverAList, ()) {
  std::string text = std::to_string(some_int(1000, 999'999'999));
  for (std::size_t end = text.size(); end > 3; end -= 3) text.insert(end - 3, ",");
  RC_ASSERT_THROWS_AS(parse_number_list(text, {NumberKind::integer}), InputError);
}

RC_GTEST_PROP(Properties, CsvCellsReadBack, ()) {
  std::vector<std::string> cells(static_cast<std::size_t>(some_int(1, 5)));
  for (std::string& cell : cells) cell = some_text("a1 ,\"'\r\n\t=-");
  const std::string text = csv_record(cells);
  CsvReader reader(text, "f");
  std::vector<std::string> read;
  RC_ASSERT(reader.next(read));
  for (std::string& cell : read) cell = std::string(without_formula_guard(cell));
  RC_ASSERT(read == cells);
  RC_ASSERT(!reader.next(read));
}

RC_GTEST_PROP(Properties, ListItemsSurviveAnyLayoutOfTheFile, ()) {
  std::vector<std::string> items(static_cast<std::size_t>(some_int(1, 5)));
  std::string text = some_text(" \t\n") + "[s]\n" + some_text(" \t") + "Key" + some_text(" \t") + "=";
  for (std::string& item : items) {
    item = some_text("a1 ,;#'=:[]\\") + "x" + some_text("a1 ,;#'=:[]\\");
    // At the start of a line, a bare `x=` is a key.
    const bool like_a_key = text.ends_with('\n') && item.find_first_of("=:") != std::string::npos;
    text += some_text(" \t") + (like_a_key ? '"' + item + '"' : as_list_item(item)) +
            (some_int(0, 1) == 0 ? "," : " , ; it's a note\n");
  }
  const std::vector<IniEntry> entries = parse_ini(text, "f");
  RC_ASSERT(entries.size() == 1U);
  RC_ASSERT(parse_list(entries[0].value) == items);
}

RC_GTEST_PROP(Properties, DecodingTwiceChangesNothing, (const std::string& bytes)) {
  RC_PRE(bytes.find('\0') == std::string::npos);
  const std::string text = decode_text("a" + bytes + "a", "f");
  RC_ASSERT(decode_text(text, "f") == text);
}

}  // namespace
}  // namespace stmexp::testing_text
