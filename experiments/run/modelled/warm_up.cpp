#include <stmexp/experiments/run/modelled/warm_up.hpp>

#include <algorithm>

namespace stmexp {
namespace {

// A transactional access is about five through the seam, so a typical line is used three times, and has
// passed through the hands that it does in the steady state.
constexpr std::uint64_t kAccessesPerLine = 16;
constexpr std::uint64_t kAccessesPerThread = 4000;
/// The caches are full once fewer than one access in this many adds a copy.
constexpr std::uint64_t kAccessesPerNewCopy = 200;
/// Enough for every L3 to collect the data. Copies that are added after that are of fresh allocations.
constexpr std::uint64_t kMostAccessesPerCopy = 64;
constexpr model::Picoseconds kShortestRound = 2'000'000;
/// For threads that mostly sleep.
constexpr model::Picoseconds kLongestTime = 10'000'000'000'000;

}  // namespace

std::uint64_t least_warm_up_accesses(unsigned threads, std::uint64_t lines) {
  return kAccessesPerThread * threads + kAccessesPerLine * lines;
}

model::Progress warm_up(model::Simulation& simulation, model::Picoseconds least_time) {
  const model::Coherence& caches = simulation.coherence();
  const model::Picoseconds start = simulation.time();
  const std::uint64_t first_access = simulation.accesses();
  // A protocol that allocates as it goes would otherwise keep raising its own target.
  const std::uint64_t allocated_lines = simulation.arena().lines();
  model::Progress progress = simulation.run_for(least_time);

  while (progress == model::Progress::running && simulation.time() - start < least_time + kLongestTime) {
    const std::uint64_t accesses_before = simulation.accesses();
    const std::uint64_t copies_before = caches.copies();
    progress = simulation.run_for(std::max((simulation.time() - start) / 8, kShortestRound));

    const std::uint64_t lines = std::min({caches.lines_touched(), allocated_lines, caches.capacity()});
    const std::uint64_t least = least_warm_up_accesses(simulation.threads(), lines);
    const std::uint64_t most =
        least + kMostAccessesPerCopy * std::min(lines * caches.l3s(), caches.capacity());
    const bool filling =
        caches.copies() > copies_before + (simulation.accesses() - accesses_before) / kAccessesPerNewCopy;
    if (simulation.accesses() - first_access >= (filling ? most : least)) break;
  }
  return progress;
}

}  // namespace stmexp
