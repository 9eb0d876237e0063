// The criteria that speak of memory accesses. Accesses with Role::other do not count.
#pragma once

#include <optional>

#include <stmexp/experiments/check/explorer/execution.hpp>

namespace stmexp::check {

/// A write to shared memory by a read that returns a value, or anywhere in a read-only transaction.
std::optional<Violation> visible_read(const Execution& execution);

/// Transactions of two threads that share no variable, yet access one word, and not both to load it.
std::optional<Violation> disjoint_contention(const Execution& execution);

}  // namespace stmexp::check
