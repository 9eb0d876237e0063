#include <gtest/gtest.h>

#include <array>
#include <stdexcept>

#include <stmexp/core/escape.hpp>

namespace stmexp::test {
namespace {

/// The parameter asks for the C library's jump; without it the platform's fastest is used.
class EscapeTest : public testing::TestWithParam<bool> {
 protected:
  Escape escape_ = GetParam() ? Escape(true) : Escape();
};

bool subtract(void* first, void* second, void* difference) {
  *static_cast<int*>(difference) = *static_cast<int*>(first) - *static_cast<int*>(second);
  return true;
}

bool spoil_registers_and_leave(void* escape, void* /*second*/, void* /*third*/) {
#if defined(__x86_64__)
  asm volatile("notq %%rbx; notq %%r12; notq %%r13; notq %%r14; notq %%r15"
               :
               :
               : "rbx", "r12", "r13", "r14", "r15");
#endif
  static_cast<Escape*>(escape)->leave();
}

bool call_and_leave(Escape& escape) {
  return escape.call(spoil_registers_and_leave, &escape, nullptr, nullptr);
}

TEST_P(EscapeTest, PassesItsArgumentsInOrder) {
  int first = 7, second = 4, difference = 0;
  EXPECT_TRUE(escape_.call(subtract, &first, &second, &difference));
  EXPECT_EQ(difference, 3);
}

TEST_P(EscapeTest, LeavingReturnsFalseAndLeavesNothingOnTheStack) {
  for (int round = 0; round < 1'000'000; ++round) ASSERT_FALSE(call_and_leave(escape_));
}

#if defined(__x86_64__)
// Named registers, because an unoptimised test would keep nothing in them.
TEST_P(EscapeTest, LeavingRestoresTheCallersRegisters) {
  register Word rbx asm("rbx") = 1;
  register Word r12 asm("r12") = 2;
  register Word r13 asm("r13") = 3;
  register Word r14 asm("r14") = 4;
  register Word r15 asm("r15") = 5;
  asm volatile("" : "+r"(rbx), "+r"(r12), "+r"(r13), "+r"(r14), "+r"(r15));
  call_and_leave(escape_);
  asm volatile("" : "+r"(rbx), "+r"(r12), "+r"(r13), "+r"(r14), "+r"(r15));
  const std::array<Word, 5> after = {rbx, r12, r13, r14, r15};
  EXPECT_EQ(after, (std::array<Word, 5>{1, 2, 3, 4, 5}));
}
#endif

TEST_P(EscapeTest, AnExceptionPassesThrough) {
  const Escape::Attempt fail = [](void*, void*, void*) -> bool { throw std::runtime_error("from the body"); };
  EXPECT_THROW(escape_.call(fail, nullptr, nullptr, nullptr), std::runtime_error);
}

TEST_P(EscapeTest, UnwindsAtFirstAndWheneverThatIsChosenAgain) {
  EXPECT_THROW(escape_.leave(), AbortSignal);
  EXPECT_FALSE(call_and_leave(escape_));
  escape_.choose_unwinding();
  EXPECT_THROW(escape_.leave(), AbortSignal);
}

INSTANTIATE_TEST_SUITE_P(Jumps, EscapeTest, testing::Bool());

}  // namespace
}  // namespace stmexp::test
