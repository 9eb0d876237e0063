#pragma once

#include <memory>
#include <string>
#include <vector>

#include <stmexp/perf/counter_source.hpp>
#include <stmexp/perf/event_library.hpp>

namespace stmexp::perf {

/// The event that makes `coherence_misses` or `remote_misses` the sum of `events`, whatever `coherence`
/// would choose.
std::string column_definition(const std::string& column, const std::vector<std::string>& events);

/// The groups `coherence` and `cache` and any PAPI or raw event, spread over as many passes as the PMU needs.
std::shared_ptr<const CounterSource> make_papi_source(std::shared_ptr<const EventLibrary> library);

}  // namespace stmexp::perf
