#pragma once

#include <stmexp/perf/counter_plan.hpp>

namespace stmexp {

/// Does what `stmexp counters --verify` does, and returns its exit status.
int print_verification(const perf::CounterPlan& counters, bool as_json);

}  // namespace stmexp
