// The columns misses_clock to misses_other of a native row: `coherence_misses`, divided as its samples fall.
#pragma once

#include <memory>
#include <vector>

#include <stmexp/perf/access_sites.hpp>
#include <stmexp/perf/counter_source.hpp>

namespace stmexp::perf {

/// None unless `planned` has coherence_misses. They take a window for each pass of that column, after pass 0.
std::vector<Counter> plan_miss_roles(const AccessSites& sites, const std::vector<Counter>& planned);

/// For the counters of one pass. Keeps a reference to `sites`.
std::unique_ptr<Meter> open_miss_roles(const AccessSites& sites, const std::vector<Counter>& counters);

}  // namespace stmexp::perf
