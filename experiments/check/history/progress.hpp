#pragma once

#include <optional>

#include <stmexp/core/guarantees.hpp>
#include <stmexp/experiments/check/history/history.hpp>

namespace stmexp::check {

/// An abort that `property`, one of kProgressCriteria, does not allow.
std::optional<Violation> unjustified_abort(const History& history, Property property);

}  // namespace stmexp::check
