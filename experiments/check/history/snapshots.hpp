#pragma once

#include <optional>

#include <stmexp/experiments/check/history/precedence_graph.hpp>

namespace stmexp::check {

/// The second half of SSER+ (Sutra et al., Definition 4): finds a transaction that did not commit, whose
/// snapshot is not strictly consistent and whose bindings are all fair. docs/checking.md defines fairness.
/// `graph` has Scope::committed and no cycle.
std::optional<Violation> unexcused_snapshot(const History& history, const Dataflow& flow,
                                            const VersionChains& chains, const PrecedenceGraph& graph);

}  // namespace stmexp::check
