#pragma once

#include <string>
#include <vector>

#include <stmexp/experiments/check/history/history.hpp>

namespace stmexp::check {

/// The events of the history from top to bottom, in a column for each thread.
std::string thread_timeline(const History& history);

/// The events of a few transactions of a history file, in a column each, after their line numbers.
std::string transaction_timeline(const History& history, std::vector<TxIndex> shown);

/// A line for each of a few transactions, for a history whose operations have no instants of their own.
std::string transaction_listing(const History& history, std::vector<TxIndex> shown);

}  // namespace stmexp::check
