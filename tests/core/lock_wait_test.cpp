#include <gmock/gmock.h>

#include <numeric>
#include <vector>

#include <stmexp/core/lock_wait.hpp>

namespace stmexp::test {
namespace {

/// Notes each delay, and a spin as a delay of 0.
struct PauseLog {
  void spin(unsigned& /*turns*/) const { pauses->push_back(0); }
  void delay(std::uint64_t nanoseconds) const { pauses->push_back(nanoseconds); }

  std::vector<std::uint64_t>* pauses;
};

std::vector<std::uint64_t> pauses_in(int turns, Contention policy) {
  std::vector<std::uint64_t> pauses;
  for (LockWait wait(PauseLog{&pauses}, policy); turns-- > 0;) wait.turn();
  return pauses;
}

TEST(LockWait, SpinsOrDoublesItsPauseAndThenDoesBoth) {
  EXPECT_THAT(pauses_in(3, Contention::immediate), ::testing::ElementsAre(0, 0, 0));
  EXPECT_THAT(
      pauses_in(12, Contention::backoff),
      ::testing::ElementsAre(32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, 0, 32768, 0, 32768));
}

TEST(LockWait, ATimeOutIsAsLongUnderEitherPolicy) {
  for (const Contention policy : {Contention::immediate, Contention::backoff}) {
    std::vector<std::uint64_t> pauses;
    for (LockWait wait(PauseLog{&pauses}, policy); wait.turn_within(2000);) {
    }
    EXPECT_EQ(std::accumulate(pauses.begin(), pauses.end(), std::uint64_t{0}), 2000U);
    EXPECT_EQ(pauses.size(), policy == Contention::backoff ? 6U : 63U);
  }
}

}  // namespace
}  // namespace stmexp::test
