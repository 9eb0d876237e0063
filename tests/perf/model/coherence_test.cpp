// Cases that can be worked out on paper, with exact counts and times.
#include <gmock/gmock.h>

#include <stmexp/perf/model/model_source.hpp>

#include "paper_model.hpp"

namespace stmexp::model {
namespace {

using testing::ElementsAre;

TEST(Coherence, PrivateDataMissesOnceAndNeverForCoherence) {
  PaperModel m;
  EXPECT_EQ(m.load(0, m.line(0)), 90U);
  EXPECT_EQ(m.load(0, m.line(0)), 1U);
  EXPECT_EQ(m.store(0, m.line(0)), 1U);
  EXPECT_EQ(m.update(0, m.line(0)), 1U + 7);
  EXPECT_EQ(m.misses().total(), 0U);
}

TEST(Coherence, PingPongMissesAtEveryTurnButTheFirst) {
  PaperModel m;
  EXPECT_EQ(m.update(0, m.line(0)), 90U + 7);
  for (unsigned turn = 1; turn <= 10; ++turn) EXPECT_EQ(m.update(turn % 2, m.line(0)), 40U);
  EXPECT_EQ(m.misses().total(), 10U);
  EXPECT_EQ(m.misses().remote, 0U);

  for (unsigned turn = 1; turn <= 10; ++turn) EXPECT_EQ(m.update(turn % 2 * 2, m.line(0)), 150U);
  EXPECT_EQ(m.misses().total(), 20U);
  EXPECT_EQ(m.misses().remote, 10U);
}

TEST(Coherence, EachReaderMissesOnceForEachWrite) {
  PaperModel m;
  m.store(0, m.line(0));
  EXPECT_EQ(m.load(1, m.line(0)), 30U);
  EXPECT_EQ(m.load(2, m.line(0)), 130U);
  EXPECT_EQ(m.load(3, m.line(0)), 20U);  // from the L3 that it shares with thread 2
  for (unsigned thread = 0; thread < 4; ++thread) EXPECT_EQ(m.load(thread, m.line(0)), 1U);
  EXPECT_EQ(m.misses().total(), 3U);
  EXPECT_EQ(m.misses().remote, 1U);

  EXPECT_EQ(m.store(0, m.line(0)), 170U);  // one miss, as long as the farthest copy
  EXPECT_EQ(m.load(1, m.line(0)), 30U);
  EXPECT_EQ(m.update(1, m.line(0)), 60U);
  EXPECT_EQ(m.misses().total(), 6U);
  EXPECT_EQ(m.misses().remote, 2U);
}

TEST(Coherence, SharingWhatNobodyWroteIsNoCoherenceMiss) {
  PaperModel m;
  for (unsigned thread = 0; thread < 6; ++thread) m.load(thread, m.line(0));
  EXPECT_EQ(m.misses().total(), 0U);
}

TEST(Coherence, FalseSharingEndsAtTheLineBoundary) {
  for (const auto& [neighbour, expected] : {std::pair{7U, 19U}, std::pair{8U, 0U}}) {
    PaperModel m;
    for (unsigned turn = 0; turn < 20; ++turn) m.store(turn % 2, m.words[turn % 2 * neighbour]);
    EXPECT_EQ(m.misses().total(), expected);
  }
}

TEST(Coherence, ALineSinksThroughTheCachesAsOthersPushItOut) {
  const std::vector<std::pair<unsigned, unsigned>> latency_after_others = {
      {15, 1}, {16, 4}, {16 + 31, 4}, {16 + 32, 20}, {16 + 32 + 63, 20}, {16 + 32 + 64, 90}};
  for (const auto& [others, latency] : latency_after_others) {
    PaperModel m;
    for (unsigned line = 0; line <= others; ++line) m.store(0, m.line(line));
    EXPECT_EQ(m.load(0, m.line(0)), latency) << "after " << others << " other lines";
    EXPECT_EQ(m.misses().total(), 0U);
  }
}

TEST(Coherence, AnEvictedLineIsNeitherInvalidatedNorTransferred) {
  PaperModel m;
  for (unsigned line = 0; line <= 16 + 32 + 64; ++line) m.store(0, m.line(line));
  EXPECT_EQ(m.store(2, m.line(0)), 90U + 100);  // from the first toucher's memory
  EXPECT_EQ(m.misses().total(), 0U);
  EXPECT_EQ(m.store(2, m.line(1)), 130U);  // still dirty in the other L3
  EXPECT_EQ(m.misses().total(), 1U);
}

TEST(Coherence, PagesLiveWhereAskedOrFirstTouchedOrInTurn) {
  PaperModel m;
  Word& placed = m.simulation.arena().isolated_word("placed", 2);
  EXPECT_EQ(m.load(0, placed), 190U);
  EXPECT_EQ(m.load(4, placed), 90U);
  EXPECT_EQ(m.load(2, m.line(0)), 90U);
  EXPECT_EQ(m.load(0, m.line(1)), 190U);

  PaperModel interleaved(paper_profile(), 6, MemoryPolicy::interleave);
  std::vector<std::uint64_t> latencies;
  for (unsigned page = 0; page < 3; ++page)
    latencies.push_back(interleaved.load(0, interleaved.line(page * kLinesPerPage)));
  EXPECT_THAT(latencies, testing::UnorderedElementsAre(90, 190, 190));
}

TEST(Coherence, ATransferGoesByTheHomeNode) {
  PaperModel m;
  Word& word = m.simulation.arena().isolated_word("on a third node", 2);
  m.update(0, word);
  EXPECT_EQ(m.update(2, word), 150U + 50);  // three legs of 50 instead of two
}

TEST(Coherence, WithOwnerForwardingEveryReaderGoesToTheWriterByWayOfTheHome) {
  MachineProfile profile = paper_profile();
  profile.forwarding = Forwarding::owner;
  PaperModel m(profile);
  m.store(0, m.line(0));
  EXPECT_EQ(m.load(2, m.line(0)), 130U);
  EXPECT_EQ(m.load(3, m.line(0)), 130U);
  EXPECT_EQ(m.misses().remote, 2U);
  m.update(2, m.line(0));
  EXPECT_EQ(m.update(3, m.line(0)), 40U + 100);  // neighbours, but the home is thread 0's node
}

TEST(Coherence, AMigratoryLineMovesToItsFirstReaderAndIsSharedWithTheSecond) {
  MachineProfile profile = paper_profile();
  profile.migratory = true;
  PaperModel m(profile);
  m.store(0, m.line(0));
  EXPECT_EQ(m.load(1, m.line(0)), 30U);
  EXPECT_EQ(m.store(1, m.line(0)), 1U);
  EXPECT_EQ(m.load(0, m.line(0)), 30U);
  EXPECT_EQ(m.load(1, m.line(0)), 30U);
  EXPECT_EQ(m.load(0, m.line(0)), 1U);
  EXPECT_EQ(m.store(0, m.line(0)), 50U);
  EXPECT_EQ(m.misses().total(), 4U);
}

TEST(Coherence, WhatWasWrittenBackIsNewsToNobody) {
  PaperModel m;
  m.store(0, m.line(0));
  m.store(0, m.line(1));
  m.simulation.coherence().write_back_all();
  m.store(0, m.line(1));
  EXPECT_EQ(m.load(2, m.line(0)), 190U);
  EXPECT_EQ(m.misses().total(), 0U);
  EXPECT_EQ(m.load(2, m.line(1)), 130U);
  EXPECT_EQ(m.misses().total(), 1U);
}

TEST(Coherence, SiblingsShareTheirCoresCachesAndItsComputation) {
  PaperModel m(paper_profile("core:1 pu:2"), 2);
  m.store(0, m.line(0));
  EXPECT_EQ(m.store(1, m.line(0)), 2U);
  EXPECT_EQ(m.misses().total(), 0U);
}

std::vector<std::uint64_t> times_of_one_access_each(PaperModel& m, Access access, std::size_t lines_apart) {
  m.simulation.start([&](unsigned thread, ObservedMemory memory) {
    memory.before(m.line(thread * lines_apart), access, Role::clock);
  });
  const Picoseconds start = m.simulation.time();
  EXPECT_EQ(m.simulation.finish(), Progress::finished);
  std::vector<std::uint64_t> times;
  for (unsigned thread = 0; thread < m.simulation.threads(); ++thread)
    times.push_back((m.simulation.thread(thread).time() - start) / 1000);
  std::sort(times.begin(), times.end());
  return times;
}

TEST(Queueing, ALineServesOneRequestAtATime) {
  MachineProfile profile = paper_profile("core:4 pu:1");
  profile.latencies.handover = 5;
  PaperModel m(profile, 4);
  EXPECT_THAT(times_of_one_access_each(m, Access::update, 0), ElementsAre(97, 97 + 45, 97 + 90, 97 + 135));
  EXPECT_EQ(m.misses().total(), 3U);
  EXPECT_EQ(m.misses().waiting, (141U + 186 + 231) * 1000);
}

TEST(Queueing, DifferentLinesShareOnlyTheirHome) {
  MachineProfile profile = paper_profile("core:4 pu:1");
  profile.latencies.home_service = 3;
  PaperModel m(profile, 4);
  EXPECT_THAT(times_of_one_access_each(m, Access::load, 1), ElementsAre(90, 93, 96, 99));
}

TEST(Attribution, GoesByRoleAndNamesTheHottestLines) {
  PaperModel m;
  Word& clock = m.simulation.arena().isolated_word("the clock");
  const auto source = make_model_source(&m.simulation);
  const auto meter = source->open(source->plan({"coherence_misses", "remote_misses", "misses_clock",
                                                "misses_metadata", "misses_data", "misses_other"}));
  m.store(0, m.line(9));
  m.store(1, m.line(9));
  m.simulation.ledger().forget_lines();
  meter->start();
  for (unsigned turn = 0; turn < 4; ++turn) m.run(turn % 2 * 2, Access::update, clock, Role::clock);
  for (unsigned turn = 0; turn < 3; ++turn) m.run(turn % 2, Access::store, m.line(2), Role::metadata);
  EXPECT_THAT(meter->stop(), ElementsAre(5, 3, 3, 2, 0, 0));

  std::vector<std::string> hottest;
  for (const auto& [line, counts] : m.simulation.ledger().hottest(8)) {
    hottest.push_back(m.simulation.arena().name_of(line) + ", " + std::string(counts.main_role()));
  }
  EXPECT_THAT(hottest, ElementsAre("the clock, clock", "words+128, metadata"));
}

TEST(Attribution, IsAbsentWithoutASimulation) {
  const perf::Counter counter = make_model_source()->plan({"misses_clock"}).at(0);
  EXPECT_EQ(counter.origin, perf::Origin::absent);
  EXPECT_THAT(counter.note, testing::HasSubstr("modelled machine"));
}

}  // namespace
}  // namespace stmexp::model
