#include <gmock/gmock.h>

#include <atomic>
#include <stdexcept>

#include "paper_model.hpp"

namespace stmexp::model {
namespace {

void await_value(ObservedMemory memory, const Word& word, Word value) {
  for (unsigned turns = 0; memory.load(word, acquire, Role::metadata) != value;) memory.spin(turns);
}

TEST(Spinning, CostsNothingUntilTheWordIsWritten) {
  PaperModel m(paper_profile(), 2);
  m.simulation.start([&](unsigned thread, ObservedMemory memory) {
    if (thread == 1) return await_value(memory, m.line(0), 1);
    memory.delay(1'000'000);
    memory.store(m.line(0), 1, release, Role::metadata);
  });
  EXPECT_EQ(m.simulation.run_for(2'000'000'000), Progress::finished);
  EXPECT_EQ(m.simulation.accesses(), 3U);
  EXPECT_EQ(m.simulation.thread(1).time() / 1000, 1'000'001U + 30 + 30);  // the store, then the reload
}

TEST(Spinning, LosesNoWakeUpOnSeparateCoresSiblingsOrOneCpu) {
  constexpr unsigned kThreads = 70;
  constexpr Word kRounds = 3;
  for (const char* shape : {"package:2 core:35 pu:1", "core:35 pu:2", "core:3 pu:1"}) {
    PaperModel m(paper_profile(shape), kThreads);
    m.simulation.start([&](unsigned thread, ObservedMemory memory) {
      for (Word round = 0; round < kRounds; ++round) {
        await_value(memory, m.line(0), round * kThreads + thread);
        // Enough to push the awaited line out of the caches of this core.
        for (std::size_t line = 1; line < 60; ++line) memory.load(m.line(line), relaxed, Role::data);
        memory.fetch_add(m.line(0), 1, release, Role::metadata);
      }
    });
    EXPECT_EQ(m.simulation.finish(), Progress::finished) << shape;
    EXPECT_EQ(m.line(0), kRounds * kThreads);
  }
}

TEST(Spinning, OnWhatNobodyWillWriteIsADeadlock) {
  PaperModel m;
  m.simulation.start([&](unsigned thread, ObservedMemory memory) {
    if (thread < 2) await_value(memory, m.line(thread), 1);
  });
  EXPECT_EQ(m.simulation.run_for(1'000'000'000), Progress::deadlock);
  EXPECT_EQ(m.simulation.finish(), Progress::deadlock);
  EXPECT_EQ(m.simulation.unfinished(), 2U);
}

TEST(Simulation, GivesUpOnThreadsThatNeverFinish) {
  PaperModel m;
  m.simulation.start([&](unsigned thread, ObservedMemory memory) {
    // NOLINTBEGIN(bugprone-infinite-loop): that is the point
    while (thread == 0) memory.delay(1000);
    while (thread == 1) memory.fetch_add(m.line(0), 1, relaxed, Role::data);
    // NOLINTEND(bugprone-infinite-loop)
  });
  EXPECT_EQ(m.simulation.finish(10'000), Progress::hang);
}

TEST(Simulation, AContendedCounterAdvancesOncePerTransferWith1024Threads) {
  PaperModel m(paper_profile("core:1024 pu:1"), 1024);
  std::atomic<bool> stop = false;
  m.simulation.start([&](unsigned, ObservedMemory memory) {
    while (!stop) {
      memory.fetch_add(m.line(0), 1, relaxed, Role::clock);
      memory.delay(10);
    }
  });
  EXPECT_EQ(m.simulation.run_for(100'000'000), Progress::running);
  const Word before = m.line(0);
  EXPECT_EQ(m.simulation.run_for(200'000'000), Progress::running);
  EXPECT_EQ(m.line(0) - before, 200'000U / 40);
  stop = true;
  EXPECT_EQ(m.simulation.finish(), Progress::finished);
}

TEST(Simulation, TimeCountersDifferButWithinTheSkew) {
  PaperModel m;
  std::vector<Time> readings;
  m.simulation.start([&](unsigned thread, ObservedMemory memory) {
    EXPECT_EQ(memory.time_scale().skew, 50U);
    for (int reading = 0; reading < 200; ++reading) {
      for (unsigned hit = 0; hit < 3 * thread; ++hit) memory.load(m.line(thread), relaxed, Role::data);
      const Time time = memory.now();
      readings.push_back(time);
    }
  });
  EXPECT_EQ(m.simulation.finish(), Progress::finished);
  Time latest = 0;
  Time greatest_step_back = 0;
  for (const Time reading : readings) {
    latest = std::max(latest, reading);
    greatest_step_back = std::max(greatest_step_back, latest - reading);
  }
  EXPECT_GT(greatest_step_back, 0U);
  EXPECT_LE(greatest_step_back, 50U);
}

TEST(Simulation, EachFiberKeepsTheExceptionThatItIsHandling) {
  PaperModel m;
  std::vector<unsigned> rethrown(6);
  m.simulation.start([&](unsigned thread, ObservedMemory memory) {
    try {
      try {
        throw std::runtime_error(std::to_string(thread));
      } catch (...) {
        memory.delay(100 * (thread + 1));
        throw;
      }
    } catch (const std::runtime_error& error) {
      rethrown[thread] = static_cast<unsigned>(std::stoul(error.what()));
    }
  });
  EXPECT_EQ(m.simulation.finish(), Progress::finished);
  EXPECT_THAT(rethrown, testing::ElementsAre(0, 1, 2, 3, 4, 5));
}

TEST(Simulation, PassesOnAThreadsException) {
  PaperModel m;
  m.simulation.start([](unsigned, ObservedMemory) { throw std::domain_error("from a thread"); }, 3);
  EXPECT_THROW(m.simulation.finish(), std::domain_error);
}

TEST(Simulation, RefusesAWordThatItDidNotAllocate) {
  PaperModel m;
  Word stray = 0;
  EXPECT_THAT([&] { m.load(0, stray); },
              testing::ThrowsMessage<std::invalid_argument>(testing::HasSubstr("arena")));
}

TEST(AddressSpace, AFreedBlockGoesBackToTheThreadThatMadeIt) {
  AddressSpace space(2);
  void* const block = space.allocate_block(0, 40);
  EXPECT_EQ(word_of(space.allocate_block(0, 40)), word_of(block) + 48);
  space.free_block(block, 40);
  EXPECT_NE(word_of(space.allocate_block(1, 40)) / kPageBytes, word_of(block) / kPageBytes);
  EXPECT_EQ(space.allocate_block(0, 48), block);
  EXPECT_THROW(space.allocate(SIZE_MAX, "too large", {}), std::bad_alloc);
}

}  // namespace
}  // namespace stmexp::model
