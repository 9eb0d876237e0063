// How long a modelled run warms up. It is a matter of work, not of time: the slower a protocol, the longer
// it takes in simulated time to bring the caches to their steady state.
#pragma once

#include <cstdint>

#include <stmexp/perf/model/simulation.hpp>

namespace stmexp {

/// The least accesses for that many threads and lines, of which only those that fit in the caches count.
std::uint64_t least_warm_up_accesses(unsigned threads, std::uint64_t lines);

/// Runs the started threads until the caches have stopped filling, and for `least_time`.
model::Progress warm_up(model::Simulation& simulation, model::Picoseconds least_time);

}  // namespace stmexp
