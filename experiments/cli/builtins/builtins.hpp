#pragma once

#include <stmexp/experiments/registry/registry.hpp>

namespace stmexp {

/// Registers every clock, protocol and workload that ships with stmexp.
void add_builtins(Registry& registry);

}  // namespace stmexp
