#include <gtest/gtest.h>

#include <stmexp/clocks/gv6.hpp>

namespace stmexp::test {
namespace {

/// Where the counter stands after that many commits, each of which must stamp one above it.
Time gv6_counter_after(int commits, Parameters parameters) {
  using Gv6 = Gv6Clock<NativeMemory>;
  HeapArena arena;
  parameters.add_defaults(Gv6::info().parameters);
  Gv6 clock(Setup{arena, std::vector<Seat>(1), parameters});
  Gv6::Caller caller{{{}, 0, nullptr}};
  clock.join(caller);
  while (commits-- > 0) {
    const Time start = clock.start(caller);
    EXPECT_EQ(clock.tick(caller, start), start + 1);
  }
  const Time counter = clock.start(caller);
  EXPECT_EQ(clock.refresh(caller, counter + 1), counter + 1);
  return counter;
}

TEST(Gv6, IncrementsAtOneCommitIn32AndLiesBetweenGv5AndGv4) {
  EXPECT_NEAR(static_cast<double>(gv6_counter_after(32'000, {})), 1000, 150);
  EXPECT_EQ(gv6_counter_after(100, {{"clock.increments", "0"}}), 0U);
  EXPECT_EQ(gv6_counter_after(100, {{"clock.increments", "1"}}), 100U);
}

}  // namespace
}  // namespace stmexp::test
