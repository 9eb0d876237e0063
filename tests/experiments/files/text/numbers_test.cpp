#include <gmock/gmock.h>

#include <locale>

#include <stmexp/experiments/files/text/lists.hpp>
#include <stmexp/experiments/files/text/numbers.hpp>

#include "experiments/files/text/text_support.hpp"

namespace stmexp::testing_text {
namespace {

using namespace std::chrono_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

constexpr NumberRules kThreadRules{NumberKind::integer, 1, 4096, 12};
constexpr NumberRules kSizeRules{NumberKind::integer};
constexpr NumberRules kShareRules{NumberKind::share};

std::string list_refusal(const char* text, const NumberRules& rules) {
  return refusal([&] { parse_number_list(text, rules); });
}

TEST(Numbers, ReadsWhatPeopleType) {
  for (const char* text : {"10000", "10k", "10 K", "1e4", "1E+4", "+10_000", "10'000", "0.01M", "10000.0"}) {
    EXPECT_EQ(parse_integer(text), 10000U) << text;
  }
  EXPECT_EQ(parse_integer("1.1k"), 1100U);
  EXPECT_EQ(parse_integer("1Mi"), 1048576U);
  EXPECT_EQ(parse_integer("18446744073709551615"), ~std::uint64_t{0});
  for (const char* text : {"0.07", ".07", "7%", "7 %", "7e-2"}) EXPECT_EQ(parse_share(text), 0.07) << text;
  for (const char* text : {"0.2s", "200ms", "200 MS", "2e5us", "200000µs"})
    EXPECT_EQ(parse_duration(text), 200ms) << text;
  EXPECT_EQ(parse_bytes("1.5 MiB"), 1536U * 1024);
  EXPECT_TRUE(parse_flag("Yes"));
  EXPECT_FALSE(parse_flag("OFF"));
}

TEST(Numbers, NamesTheCauseOfARefusal) {
  for (const auto& sample :
       std::vector<std::pair<std::string, std::string>>{{"10,000", "ambiguous"},
                                                        {"10.000", "ambiguous"},
                                                        {"10 000", "ambiguous"},
                                                        {"1.5", "whole"},
                                                        {"-1", "negative"},
                                                        {"nan", "not a number"},
                                                        {"inf", "not a number"},
                                                        {"", "not a number"},
                                                        {"0x10", "not a number"},
                                                        {"1e999", "out of range"},
                                                        {"18446744073709551616", "too large"}}) {
    EXPECT_THAT(refusal([&] { parse_integer(sample.first); }), HasSubstr(sample.second)) << sample.first;
  }
  EXPECT_THAT(refusal([] { parse_share("80"); }), HasSubstr("did you mean 80%?"));
  EXPECT_THAT(refusal([] { parse_duration("200"); }), HasSubstr("unit"));
  EXPECT_THAT(refusal([] { parse_duration("0,2s"); }), HasSubstr("ambiguous"));
  EXPECT_THAT(refusal([] { parse_duration("1e30h"); }), HasSubstr("too large"));
}

TEST(Numbers, IgnoreTheLocale) {
  struct DecimalComma : std::numpunct<char> {
    char do_decimal_point() const override { return ','; }
  };
  const std::locale before = std::locale::global(std::locale(std::locale(), new DecimalComma));
  EXPECT_EQ(format_number(parse_real("1234.5")), "1234.5");
  std::locale::global(before);
}

TEST(Lists, ExpandRanges) {
  EXPECT_THAT(parse_number_list("1, 2, 6..20:6", kThreadRules), ElementsAre(1, 2, 6, 12, 18));
  EXPECT_THAT(parse_number_list("1..max*2, MAX", kThreadRules), ElementsAre(1, 2, 4, 8, 12));
  EXPECT_THAT(parse_number_list("1, 24..max:24", kThreadRules), ElementsAre(1));
  EXPECT_THAT(parse_number_list("1 .. 3", kThreadRules), ElementsAre(1, 2, 3));
  EXPECT_THAT(parse_number_list("1k..1M*10", kSizeRules), ElementsAre(1e3, 1e4, 1e5, 1e6));
  EXPECT_THAT(parse_number_list("0.7..1:0.1", kShareRules), ElementsAre(0.7, 0.8, 0.9, 1));
  EXPECT_THAT(parse_number_list("0%..30%:10%", kShareRules), ElementsAre(0, 0.1, 0.2, 0.3));
}

TEST(Lists, RefuseRangesThatCannotWork) {
  for (const char* text : {"1..8:0", "1..8*1", "1..8*0.5", "0..8*2"}) {
    EXPECT_THAT(list_refusal(text, kSizeRules), HasSubstr("never ends")) << text;
  }
  EXPECT_THAT(list_refusal("8..1", kSizeRules), HasSubstr("backwards"));
  EXPECT_THAT(list_refusal("1..1e15", kSizeRules), HasSubstr("limit"));
  EXPECT_THAT(list_refusal("0..1", kShareRules), HasSubstr("needs a step"));
  EXPECT_THAT(list_refusal("0...5:0.1", kShareRules), HasSubstr("ambiguous"));
  EXPECT_THAT(list_refusal("0", kThreadRules), HasSubstr("below the minimum of 1"));
  EXPECT_THAT(list_refusal("1..5000", kThreadRules), HasSubstr("above the limit of 4096"));
}

TEST(Lists, TellSeparatorsInNumbersFromThoseBetweenThem) {
  for (const char* text : {"0,8", "0,8,", "\"0,8\"", "0,5, 0,8", "12,5%", "0..1:0,25", "0,1"}) {
    EXPECT_THAT(list_refusal(text, kShareRules), HasSubstr("ambiguous")) << text;
  }
  for (const char* text :
       {"10,000", "16,384", "1,048,576", "100, 16,384", "1,5k", "1..16,384*2", "16,384..65536*2"}) {
    EXPECT_THAT(list_refusal(text, kSizeRules), HasSubstr("ambiguous")) << text;
  }
  EXPECT_THAT(parse_number_list("0,0.5,1", kShareRules), ElementsAre(0, 0.5, 1));
  EXPECT_THAT(parse_number_list("20%,80%", kShareRules), ElementsAre(0.2, 0.8));
  EXPECT_THAT(parse_number_list("1,2,4", kThreadRules), ElementsAre(1, 2, 4));
  EXPECT_THAT(parse_number_list("1,2..3", kThreadRules), ElementsAre(1, 2, 3));
  EXPECT_THAT(parse_number_list("64,128", kThreadRules), ElementsAre(64, 128));  // 64128 is past the limit
  EXPECT_THAT(parse_number_list("1000,2000", kSizeRules), ElementsAre(1000, 2000));
}

}  // namespace
}  // namespace stmexp::testing_text
