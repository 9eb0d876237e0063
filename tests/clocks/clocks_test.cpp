#include <gtest/gtest.h>

#include <stmexp/clocks/adaptive.hpp>
#include <stmexp/clocks/gv4.hpp>
#include <stmexp/clocks/gv5.hpp>
#include <stmexp/clocks/none.hpp>
#include <stmexp/clocks/partitioned.hpp>
#include <stmexp/clocks/real_time.hpp>

#include "support/bench.hpp"

namespace stmexp::test {
namespace {

/// Remembers the node of each region.
class RecordingArena final : public Arena {
 public:
  void* allocate(std::size_t bytes, std::string_view name, std::optional<unsigned> node) override {
    nodes[std::string(name)] = node;
    return heap_.allocate(bytes, name, node);
  }

  std::map<std::string, std::optional<unsigned>> nodes;

 private:
  HeapArena heap_;
};

/// Four threads on two sockets, three nodes and four L3s.
template <template <class> class C>
struct Clocks {
  explicit Clocks(const char* start = "cached")
      : setup{arena,
              {{0, 0, 0}, {0, 2, 1}, {3, 5, 2}, {3, 5, 3}},
              {{"clock.start", start}},
              Contention::backoff,
              1,
              true},
        clock(make_clock<C, NativeMemory>(setup)) {
    for (unsigned thread = 0; thread < 4; ++thread) {
      ports.emplace_back(*clock, ClockCaller<NativeMemory>{{}, thread, &statistics});
      ports.back()->join();
    }
  }

  RecordingArena arena;
  Setup setup;
  Statistics statistics;
  std::unique_ptr<AnyClock<NativeMemory>> clock;
  std::vector<ClockPort<NativeMemory>> ports;
};

template <class T>
class EveryClock : public ::testing::Test {};
using ClockTypes = ::testing::Types<Clocks<GlobalClock>, Clocks<PerSocketClock>, Clocks<PerNumaClock>,
                                    Clocks<PerProcessClock>, Clocks<NoClock>, Clocks<RealTimeClock>,
                                    Clocks<AdaptiveClock>, Clocks<Gv4Clock>, Clocks<Gv5Clock>>;
TYPED_TEST_SUITE(EveryClock, ClockTypes, );

void publish_maximum(std::atomic<Time>& maximum, Time time) {
  for (Time seen = maximum; seen < time && !maximum.compare_exchange_weak(seen, time);) {
  }
}

TYPED_TEST(EveryClock, KeepsItsGuaranteesOnRealThreads) {
  TypeParam clocks;
  std::atomic<Time> latest_start = 0, latest_tick = 0;
  on_threads(4, [&](unsigned thread) {
    ClockPort<NativeMemory>& port = clocks.ports[thread];
    for (int round = 0; round < 5000; ++round) {
      const Time earlier_tick = latest_tick;
      Time floor = port.start();
      if (port.gives(ClockGuarantee::time_base)) {
        ASSERT_GE(floor + port->lag(), earlier_tick);
        floor = port.refresh(earlier_tick);
        ASSERT_GE(floor, earlier_tick);
      }
      publish_maximum(latest_start, floor);
      if (round % 7 == 0) floor = std::max(floor, earlier_tick);
      const Time earlier_start = latest_start;
      const Time time = port.tick(floor);
      ASSERT_GT(time, floor);
      ASSERT_GT(time, earlier_start);
      publish_maximum(latest_tick, time);
      if (round % 100 == 99) {
        port->leave();
        port->join();
      }
    }
  });
  if (clocks.ports[0].gives(ClockGuarantee::counts_commits)) {
    EXPECT_EQ(latest_tick, 20'000U);
  }
}

TEST(PartitionedClock, EachCounterLiesOnTheNodeThatUsesIt) {
  Clocks<PerSocketClock> sockets;
  EXPECT_EQ(sockets.arena.nodes.at("clock of socket 0"), 0U);
  EXPECT_EQ(sockets.arena.nodes.at("clock of socket 3"), 5U);
  Clocks<PerNumaClock> nodes;
  EXPECT_EQ(nodes.arena.nodes.at("clock of NUMA node 2"), 2U);
  EXPECT_EQ(nodes.ports[2]->zone(), nodes.ports[3]->zone());
  Clocks<PerL3Clock> caches;
  EXPECT_NE(caches.ports[2]->zone(), caches.ports[3]->zone());
}

TEST(PartitionedClock, AnIdleThreadHoldsTheMinimumUntilItLeavesAndCatchesUpOnReturn) {
  Clocks<PerSocketClock> clocks("min");
  auto& ports = clocks.ports;
  EXPECT_EQ(ports[0].tick(99), 100U);
  EXPECT_EQ(ports[1].start(), 0U);
  ports[2]->leave();
  EXPECT_EQ(ports[1].start(), 0U);
  ports[3]->leave();
  EXPECT_EQ(ports[1].start(), 100U);
  ports[2]->join();
  EXPECT_EQ(ports[2].tick(0), 101U);
}

TEST(PartitionedClock, StartingFromTheOwnCounterGivesUpTheBound) {
  Clocks<PerSocketClock> clocks("own");
  clocks.ports[0].tick(99);
  EXPECT_EQ(clocks.ports[1].start(), 100U);
  EXPECT_EQ(clocks.ports[2].tick(0), 1U);
  EXPECT_FALSE(clocks.ports[0].gives(ClockGuarantee::bounds_future));
}

/// One thread on the first of many seats, as in the library.
template <template <class> class C, class Memory>
struct AloneAmongSeats {
  AloneAmongSeats() { port->join(); }

  HeapArena arena;
  Setup setup{arena, std::vector<Seat>(4096), {{"clock.start", "cached"}}};
  Statistics statistics;
  std::unique_ptr<AnyClock<Memory>> clock = make_clock<C, Memory>(setup);
  ClockPort<Memory> port{*clock, {{}, 0, &statistics}};
};

TEST(PartitionedClock, RefreshesAsOftenAsItsLiveThreadsAllow) {
  AloneAmongSeats<PerProcessClock, NativeMemory> alone;
  for (int transaction = 0; transaction < 1000; ++transaction) alone.port.tick(alone.port.start());
  EXPECT_GE(alone.port.start(), 1000U - 64);
}

/// Time passes only when it is read, so a thread seems to spend much of it in the clock.
struct SteppingMemory : NativeMemory {
  static Time now() { return ++time; }
  static TimeScale time_scale() {
    TimeScale scale{};
    scale.ticks_per_microsecond = 0.1;
    return scale;
  }

  static inline Time time = 0;
};

TEST(AdaptiveClock, WeighsItsCostAgainstTheLiveThreads) {
  AloneAmongSeats<AdaptiveClock, SteppingMemory> alone;
  bool froze = false;
  for (; alone.statistics.commits < 2000 && !froze; ++alone.statistics.commits) {
    const Time start = alone.port.start();
    alone.port.tick(start);
    froze = alone.port.refresh(0) == start;
  }
  EXPECT_TRUE(froze);
}

/// The share of periods spent frozen, on a machine where the two modes commit at the given rates.
double share_frozen(ModeChooser& chooser, ModeChooser::Totals& totals, std::uint64_t open_rate,
                    std::uint64_t frozen_rate, double share_in_clock = 0.5) {
  constexpr int kPeriods = 400;
  int frozen = 0;
  for (int period = 0; period < kPeriods; ++period) {
    totals.microseconds += 100;
    totals.microseconds_in_clock += 100 * 8 * share_in_clock;
    totals.commits += chooser.frozen() ? frozen_rate : open_rate;
    frozen += chooser.frozen() ? 1 : 0;
    chooser.observe(totals, 8);
  }
  return static_cast<double>(frozen) / kPeriods;
}

TEST(ModeChooser, SettlesOnTheFasterModeAndFollowsAChangeOfWorkload) {
  ModeChooser chooser;
  ModeChooser::Totals totals;
  EXPECT_GT(share_frozen(chooser, totals, 1000, 9000), 0.95);
  EXPECT_LT(share_frozen(chooser, totals, 1500, 1000), 0.05);
}

TEST(ModeChooser, NeverFreezesACounterThatCostsNextToNothing) {
  ModeChooser chooser;
  ModeChooser::Totals totals;
  EXPECT_EQ(share_frozen(chooser, totals, 1000, 500, 0.02), 0);
}

}  // namespace
}  // namespace stmexp::test
