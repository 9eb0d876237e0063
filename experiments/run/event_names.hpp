// Events as users type them. Both functions throw InputError, with the nearest spelling.
#pragma once

#include <string>
#include <vector>

#include <stmexp/perf/counter_registry.hpp>

namespace stmexp {

/// The entry as a CounterPlan takes it. `coherence_misses=A + B` defines that column, as does
/// `remote_misses`.
std::string checked_event(const perf::CounterRegistry& sources, const std::string& typed);

/// The entry that makes `column` the sum of events that `+` or commas separate.
std::string checked_definition(const perf::CounterRegistry& sources, const std::string& column,
                               const std::string& sum);

}  // namespace stmexp
