// Wait-or-die on exact interleavings. The bound on restarts at 100 threads is a modelled test.
#include <gtest/gtest.h>

#include <stmexp/protocols/two_phase/two_plsf.hpp>

#include "support/bench.hpp"

namespace stmexp::test {

/// Shows the words through which transactions settle a conflict.
template <class M, class Base = TwoPlsf<M>>
class Watched : public Base {
 public:
  Watched(typename Base::Shared& shared, const ThreadSetup<M>& setup)
      : Base(shared, setup), words_(shared.priorities) {}

  [[nodiscard]] Time conflicts() const { return this->memory.load(words_.clock, acquire, Role::clock); }
  [[nodiscard]] Time announced() const {
    return this->memory.load(words_.announced[this->thread].word, acquire, Role::metadata);
  }

 private:
  typename Priority<M>::Shared words_;
};

template <class M>
using WatchedTwoPlsf = Watched<M>;
template <class M>
using WatchedTwoPlsfTable = Watched<M, TwoPlsfTable<M>>;

namespace {

class TwoPlsfConflict : public ::testing::Test {
 protected:
  using B = Bench<WatchedTwoPlsf>;

  /// Leaves thread 0 running with timestamp 1, and holding x for writing.
  void SetUp() override {
    bench.begin(2).read(x);
    std::jthread writer([&] { bench.begin(0).write(x, 7); });
    while (bench[0].announced() == 0) std::this_thread::yield();
    bench[2].commit_attempt();
  }

  B bench{3};
  B::Var x;
};

TEST(TwoPlsf, WithoutAConflictNobodyTouchesTheClock) {
  Bench<WatchedTwoPlsf> bench;
  alignas(64) Bench<WatchedTwoPlsf>::Var shared, x, y;
  bench.begin(0).write(x, 1 + bench[0].read(x));
  bench[0].read(shared);
  bench.begin(1).read(shared);
  bench[1].write(y, 1);
  bench[0].commit_attempt();
  bench[1].commit_attempt();
  EXPECT_EQ(bench[0].conflicts(), 0U);
}

TEST(TwoPlsf, ABodyThatSwallowsItsAbortGetsNoFurtherTheSecondTime) {
  Bench<WatchedTwoPlsfTable> bench(3);
  alignas(64) std::array<Bench<WatchedTwoPlsfTable>::Var, 16> words;
  auto& written = words.front();
  auto& read = words.back();
  // A conflict makes thread 0 the oldest.
  bench.begin(2).read(written);
  {
    const std::jthread oldest([&] { bench.begin(0).write(written, 7); });
    while (bench[0].announced() == 0) std::this_thread::yield();
    bench[2].commit_attempt();
  }
  bench[0].read(read);
  auto& younger = bench.begin(1);
  for (int attempt = 0; attempt < 2; ++attempt) {
    EXPECT_THROW(younger.write(read, 1), AbortSignal);
    EXPECT_THROW(younger.write(written, 1), AbortSignal);
    EXPECT_THROW(younger.read(written), AbortSignal);
  }
  EXPECT_EQ(bench[0].read(read), 0U);
}

TEST_F(TwoPlsfConflict, TheYoungerAbortsOnceAndKeepsItsTimestampWhileItWaitsForTheOlderToEnd) {
  std::atomic<Time> timestamp_at_retry = 0;
  std::jthread younger([&] {
    const Word seen = atomically(cheap_abort, bench[1], Hint::none, [&](B::Tx& tx) {
      timestamp_at_retry = tx.announced();
      return tx.read(x);
    });
    EXPECT_EQ(seen, 7U);
  });
  while (bench[1].announced() == 0) std::this_thread::yield();
  // Time to abort many times over, if it did not wait.
  std::this_thread::sleep_for(std::chrono::milliseconds(5));
  bench[0].commit_attempt();
  younger.join();
  EXPECT_LE(bench[1].statistics.aborts(), 1U);
  EXPECT_EQ(timestamp_at_retry, 2 * bench[1].statistics.aborts());
  EXPECT_EQ(bench[0].announced() + bench[1].announced(), 0U);
}

TEST_F(TwoPlsfConflict, NobodyIsLeftWaitingForATransactionThatGaveUp) {
  const std::atomic<bool> stop = true;
  bench[1].give_up_on(&stop);
  EXPECT_THROW(atomically(bench[1], Hint::none, [&](B::Tx& tx) { tx.read(x); }), GaveUp);
  EXPECT_EQ(bench[1].announced(), 0U);
}

TEST_F(TwoPlsfConflict, OneThatStepsAsideComesBackAsOldAsItWas) {
  auto& younger = bench.begin(1);
  EXPECT_EQ(abort_of(younger, [&] { younger.write(x, 1); }), AbortCause::write_locked);
  EXPECT_EQ(younger.announced(), 0U);
  bench[0].commit_attempt();
  younger.begin_attempt();
  EXPECT_EQ(younger.announced(), 2U);
}

TEST_F(TwoPlsfConflict, AnAbortByTheProgramEndsThePriority) {
  bench[0].abort_attempt();
  EXPECT_EQ(x.peek(), 0U);
  EXPECT_EQ(bench.begin(0).announced(), 0U);
}

}  // namespace
}  // namespace stmexp::test
