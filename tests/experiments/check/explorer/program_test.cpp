#include <stmexp/experiments/check/explorer/program.hpp>

#include <gmock/gmock.h>
#include <rapidcheck/gtest.h>

#include <stmexp/experiments/check/explorer/schedule.hpp>
#include <stmexp/experiments/files/text/input_error.hpp>

namespace stmexp::check {
namespace {

auto refuses_with(const std::string& cause) {
  return testing::ThrowsMessage<InputError>(testing::HasSubstr(cause));
}

TEST(Program, ReadsWhatPeopleType) {
  for (const char* typed :
       {"wa,wx wy|wz,rx ry", "WA, Wx wY | wz, RX RY,", "\twa, wx\twy |\r\n wz, rx \\\n ry # note",
        "\xEF\xBB\xBF'wa, wx wy | wz, rx ry'", "w(a), w(x) w(y) | w(z), r(x) r(y) |",
        "\xE2\x80\x9Cwa,\xC2\xA0wx wy | wz, rx ry\xE2\x80\x9D"}) {
    EXPECT_EQ(parse_program(typed).text(), "wa, wx wy | wz, rx ry") << typed;
  }
  EXPECT_THAT(parse_program("rx1 wx2 rx1").variables, testing::ElementsAre("x1", "x2"));
}

TEST(Program, NamesTheCauseOfAMistake) {
  EXPECT_THAT([] { parse_program(" , | "); }, refuses_with("no read or write"));
  EXPECT_THAT([] { parse_program("rx ux"); }, refuses_with("'ux' starts with neither r nor w"));
  EXPECT_THAT([] { parse_program("rxry"); }, refuses_with("'rxry' is not r or w and one variable"));
  EXPECT_THAT([] { parse_program("r x"); }, refuses_with("'r' is not"));
  EXPECT_THAT([] { parse_program("rx|rx|rx|rx|rx|rx|rx|rx|rx"); }, refuses_with("more than 8 threads"));
  std::string long_text;
  for (std::size_t count = 0; count <= kMaxInstructions; ++count) long_text += "rx,";
  EXPECT_THAT([&] { parse_program(long_text); }, refuses_with("more than 200"));
}

TEST(Schedule, NamesTheCauseOfAMistake) {
  EXPECT_EQ(parse_schedule("'1@0, 0@12,'"), (Schedule{{0, 1}, {12, 0}}));
  EXPECT_THAT([] { parse_schedule("1:0"); }, refuses_with("'1:0' is not THREAD@STEP"));
  EXPECT_THAT([] { parse_schedule("8@0"); }, refuses_with("is not THREAD@STEP"));
  EXPECT_THAT([] { parse_schedule("1@5,0@5"); }, refuses_with("the steps must rise"));
  EXPECT_THAT([] { parse_schedule(""); }, refuses_with("no schedule"));
}

// The same cases on every run, unless RC_PARAMS is set.
[[maybe_unused]] const int kSeeded = ::setenv("RC_PARAMS", "seed=1 max_success=300", 0);

RC_GTEST_PROP(ProgramProperty, GeneratedAndShrunkProgramsReadBackFromTheirText, (std::uint64_t seed)) {
  Random random(seed);
  const Program program = random_program({1 + below(random, 4), 1 + below(random, 8), 3, 4}, random);
  RC_ASSERT(parse_program(program.text()) == program);
  for (const Program& smaller : smaller_programs(program)) {
    RC_ASSERT(parse_program(smaller.text()) == smaller);
    RC_ASSERT(smaller.text().size() < program.text().size());
  }
}

RC_GTEST_PROP(ProgramProperty, AnyTextIsReadOrRefused, ()) {
  const auto text = *rc::gen::container<std::string>(rc::gen::elementOf(std::string("rwrwxy1 ,|()#\n\xC3")));
  try {
    const Program program = parse_program(text);
    RC_ASSERT(parse_program(program.text()) == program);
  } catch (const InputError& error) {
    RC_ASSERT(std::string(error.what()).starts_with("--program"));
  }
}

}  // namespace
}  // namespace stmexp::check
