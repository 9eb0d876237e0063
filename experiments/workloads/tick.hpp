// A clock's ceiling: each step is one tick and nothing else, and counts as a commit.
#pragma once

#include <stmexp/experiments/registry/registry.hpp>

namespace stmexp {

WorkloadInfo tick_info();

/// No step reaches the protocol, so all protocols share one compiled trial.
void add_tick_trial(Registry& registry, const ProtocolInfo& protocol);

}  // namespace stmexp
