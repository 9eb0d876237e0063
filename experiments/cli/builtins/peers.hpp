#pragma once

#include <stmexp/experiments/registry/registry.hpp>

namespace stmexp {

/// Registers the other runtimes that this build is linked with, for the built-in workloads.
void add_peers(Registry& registry);

}  // namespace stmexp
