#pragma once

#include <gtest/gtest.h>

#include <stmexp/perf/model/simulation.hpp>
#include <stmexp/topology/placement.hpp>

namespace stmexp::model {

/// Three packages of two cores, with 16, 32 and 64 lines in the caches, and round latencies that all differ.
/// Thread t runs on core t, so threads 0 and 1 share an L3. An L1 hit takes 1 ns.
inline MachineProfile paper_profile(const std::string& shape = "package:3 numa:1 l3:1 core:2 pu:1") {
  MachineProfile profile = default_profile(topology_from_synthetic(shape));
  profile.topology.caches = {1024, 2048, 4096};
  profile.latencies = {.l1 = 1,
                       .l2 = 4,
                       .l3 = 20,
                       .memory = 90,
                       .atomic = 7,
                       .load = {30, 30, 30, 130, 130},
                       .update = {40, 40, 40, 150, 150},
                       .store_shared = {50, 50, 50, 170, 170},
                       .update_shared = {60, 60, 60, 190, 190},
                       .handover = 0,
                       .home_service = 0,
                       .per_access = 1,
                       .per_attempt = 100,
                       .read_time = 10,
                       .skew = 50};
  return profile;
}

class PaperModel {
 public:
  explicit PaperModel(const MachineProfile& profile = paper_profile(), unsigned threads = 6,
                      MemoryPolicy policy = MemoryPolicy::first_touch)
      : simulation(profile, place_threads(profile.topology, threads, Placement::compact), policy),
        words(simulation.arena().array<Word>(8192, "words")) {}

  Word& line(std::size_t number) { return words[number * kLineBytes / sizeof(Word)]; }
  [[nodiscard]] const MissCounts& misses() const { return simulation.ledger().totals(); }

  /// One access on an otherwise idle machine. Returns its nanoseconds.
  std::uint64_t run(unsigned thread, Access access, Word& word, Role role = Role::data) {
    simulation.start([&](unsigned, ObservedMemory memory) { memory.before(word, access, role); }, thread);
    const Picoseconds start = simulation.time();
    EXPECT_EQ(simulation.finish(), Progress::finished);
    return (simulation.thread(thread).time() - start) / 1000;
  }

  std::uint64_t load(unsigned thread, Word& word) { return run(thread, Access::load, word); }
  std::uint64_t store(unsigned thread, Word& word) { return run(thread, Access::store, word); }
  std::uint64_t update(unsigned thread, Word& word) { return run(thread, Access::update, word); }

  Simulation simulation;
  std::span<Word> words;
};

}  // namespace stmexp::model
