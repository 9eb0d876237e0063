// The native back end: a point on real threads of this host.
#pragma once

#include <optional>
#include <string>

#include <stmexp/experiments/registry/registry.hpp>
#include <stmexp/experiments/run/native/host.hpp>
#include <stmexp/perf/counter_plan.hpp>

namespace stmexp {

/// One repetition: set-up, a warm-up, then one window for each pass of `counters`, which stands in for
/// `settings.events`. Time and statistics are those of the first window. A count of a later pass is scaled
/// by the ratio of the two windows' commits, so that dividing any column by `commits` is right.
///
/// More threads than CPUs share them in turn. A broken invariant gives the status "invariant"; what the
/// set-up or a worker throws is rethrown once all workers have ended.
Measurement run_native(const Registry& registry, const Point& point, const RunSettings& settings,
                       const perf::CounterPlan& counters = {});

/// Why an entry of `[counters] events` is refused, with the nearest spelling, if it is. A real event that
/// this machine cannot count is accepted; CounterPlan::messages() tells of it.
std::optional<std::string> why_unknown_event(const perf::CounterRegistry& sources, const std::string& event);

}  // namespace stmexp
