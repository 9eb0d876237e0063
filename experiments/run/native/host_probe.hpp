#pragma once

#include <string>
#include <vector>

#include <stmexp/topology/profile.hpp>

namespace stmexp {

/// Measures this host's latencies, in a few seconds. What could not be measured keeps its default and adds
/// a sentence to `warnings`. Throws InputError if threads cannot be pinned.
MachineProfile measure_host(std::vector<std::string>& warnings);

}  // namespace stmexp
