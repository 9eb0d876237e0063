#include <gmock/gmock.h>
#include <sched.h>

#include <set>
#include <thread>

#include <stmexp/experiments/run/native/numa_arena.hpp>
#include <stmexp/topology/placement.hpp>

#include "scripted_trial.hpp"

namespace stmexp::testing {
namespace {

using namespace std::chrono_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Pair;

TEST(NativeRun, PreparesInTurnOnThePinnedWorkers) {
  const std::vector<Cpu> cpus = place_threads(host_topology(), 5, Placement::compact);
  std::vector<unsigned> order;
  std::vector<std::thread::id> ids;
  Script script;
  script.construct = [&](const stmexp::Setup& setup) { EXPECT_EQ(setup.seats.at(4).l3, cpus[4].l3); };
  script.prepare = [&](unsigned thread) {
    order.push_back(thread);
    ids.push_back(std::this_thread::get_id());
    EXPECT_EQ(sched_getcpu(), static_cast<int>(cpus[thread].os_index));
  };
  script.run = [&](unsigned thread, unsigned, const std::atomic<bool>&) {
    EXPECT_EQ(ids.at(thread), std::this_thread::get_id());
    return 1;
  };
  run_script(script, 5);
  EXPECT_THAT(order, ElementsAre(0, 1, 2, 3, 4));
}

TEST(NativeRun, LeavesUnpinnedWorkersAllCpus) {
  Script script;
  script.prepare = [](unsigned) {
    cpu_set_t allowed;
    ASSERT_EQ(sched_getaffinity(0, sizeof allowed, &allowed), 0);
    EXPECT_EQ(CPU_COUNT(&allowed), static_cast<int>(host_topology().pus()));
  };
  run_script(script, 2, {}, short_run(), "none");
}

TEST(NativeRun, CountsTheWindowWithoutTheWarmUp) {
  Script script;
  script.run = [](unsigned, unsigned call, const std::atomic<bool>&) { return call == 0 ? 1000 : 7; };
  EXPECT_EQ(run_script(script, 3).statistics.commits, 21U);
  EXPECT_EQ(run_script(script, 3, {}, {1ms, 0ms}).statistics.commits, 3000U);
}

TEST(NativeRun, StopsWorkersThatRunUntilTold) {
  const auto start = std::chrono::steady_clock::now();
  const Measurement run = run_script({}, 16, {}, {20ms, 30ms});
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
  EXPECT_GE(elapsed.count(), 0.05);
  EXPECT_GT(run.seconds, 0);
  EXPECT_LE(run.seconds, elapsed.count() - 0.03);
}

TEST(NativeRun, ReportsABrokenInvariant) {
  Script script;
  script.broken = "the total is 3, not 0";
  const Measurement run = run_script(script, 2);
  EXPECT_EQ(run.status, "invariant");
  EXPECT_EQ(run.detail, "the total is 3, not 0");
}

// The windows last an hour, so these end only if a failure releases the other workers.
TEST(NativeRun, RethrowsWhatAWorkerThrows) {
  Script in_prepare;
  in_prepare.prepare = [](unsigned thread) {
    if (thread == 2) throw std::bad_alloc();
  };
  EXPECT_THROW(run_script(in_prepare, 4, {}, {1h, 1h}), std::bad_alloc);

  Script in_run;
  in_run.run = [](unsigned thread, unsigned call, const std::atomic<bool>& stop) {
    if (thread == 1) throw std::logic_error("bug");
    return Script().run(thread, call, stop);
  };
  EXPECT_THROW(run_script(in_run, 4, {}, {1h, 1h}), std::logic_error);
}

/// All that a plug-in needs to write. Its second meter fails, if asked to.
class Sevens final : public perf::CounterSource {
 public:
  explicit Sevens(bool fails) : fails_(fails) {}

  [[nodiscard]] perf::CounterSourceInfo info() const override { return {"sevens", "", {{"seven", ""}}}; }
  [[nodiscard]] std::unique_ptr<perf::Meter> open(const std::vector<perf::Counter>&) const override {
    struct Seven final : perf::Meter {
      void start() override {}
      std::vector<double> stop() override { return {7}; }
    };
    if (++opened_ == 2 && fails_) throw std::runtime_error("out of sevens");
    return std::make_unique<Seven>();
  }

 private:
  bool fails_;
  mutable std::atomic<int> opened_ = 0;
};

Measurement run_with_sevens(bool fails) {
  perf::CounterRegistry sources;
  sources.add(std::make_shared<Sevens>(fails));
  return run_script({}, 3, perf::CounterPlan(sources, {"seven"}));
}

TEST(NativeRun, SumsAPluggedInSourceOverTheWorkers) {
  EXPECT_THAT(run_with_sevens(false).counters, ElementsAre(Pair("seven", 21)));
}

TEST(NativeRun, LeavesAColumnEmptyIfOneWorkerCouldNotCountIt) {
  const Measurement run = run_with_sevens(true);
  EXPECT_EQ(run.status, "ok");
  EXPECT_TRUE(run.counters.empty());
  EXPECT_THAT(run.warnings, ElementsAre(HasSubstr("seven empty: out of sevens")));
}

TEST(NumaArena, GivesZeroedIsolatedBlocksThatNobodyHasTouched) {
  const unsigned node = host_topology().cpus[0].numa_node;
  native::NumaArena arena(host_topology().numa_nodes, false);
  std::vector<std::span<char>> blocks;
  for (const std::size_t bytes : {1, 8, 129, 4095, 4096, 70'000, 3 << 20}) {
    blocks.push_back(arena.array<char>(bytes, "unplaced"));
    EXPECT_EQ(node_of_page(blocks.back().data()), std::nullopt);
    for (int copy = 0; copy < (bytes < 4096 ? 40 : 1); ++copy) {
      blocks.push_back(arena.array<char>(bytes, "placed", node));
    }
  }
  for (const std::span<char> block : blocks) {
    EXPECT_EQ(word_of(block.data()) % kIsolation, 0U);
    // A block that overlapped an earlier one would find its ones.
    EXPECT_TRUE(block.front() == 0 && block.back() == 0);
    std::fill(block.begin(), block.end(), 1);
  }
}

TEST(NumaArena, StaggersSmallBlocksOverTheCacheSets) {
  native::NumaArena arena({0}, false);
  std::set<Word> offsets;
  for (int clock = 0; clock < 32; ++clock) offsets.insert(word_of(&arena.isolated_word("clock")) % 4096);
  EXPECT_EQ(offsets.size(), 32U);
}

TEST(NumaArena, WarnsOfMemoryThatItCannotBind) {
  native::NumaArena arena({0, 1000}, false);
  arena.isolated_word("clock", 1000) = 1;
  EXPECT_EQ(arena.warnings().size(), 1U);
}

}  // namespace
}  // namespace stmexp::testing
