// The modelled back end: a point runs as fibers in simulated time over the coherence model.
#pragma once

#include <chrono>

#include <stmexp/experiments/files/profiles/machines.hpp>
#include <stmexp/experiments/registry/registry.hpp>

namespace stmexp {

/// One repetition on the machine that `point.machine` names. The result depends only on the arguments, and
/// calls may run in parallel. The warm-up lasts until the caches are warm, and at least `settings.warmup` of
/// simulated time; zero is fine. `settings.events` is ignored.
///
/// Counters: coherence_misses, remote_misses, misses_clock, misses_metadata, misses_data, misses_other.
/// Failures: "invariant", "deadlock", "hang". Throws what resolve_machine and the trial throw.
Measurement run_modelled(const Registry& registry, const Point& point, const RunSettings& settings);
/// On a machine that is already resolved, whatever `point.machine` says.
Measurement run_modelled(const Registry& registry, const Machine& machine, const Point& point,
                         const RunSettings& settings);

/// Roughly how long run_modelled takes on one host core. Cheap: it does not resolve the machine.
std::chrono::duration<double> estimate_modelled(const Registry& registry, const Point& point,
                                                const RunSettings& settings);

}  // namespace stmexp
