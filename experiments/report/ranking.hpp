#pragma once

#include <string>

#include <stmexp/experiments/report/analysis/rounds.hpp>
#include <stmexp/experiments/report/panels.hpp>

namespace stmexp::report {

/// Sentences on which trace is fastest: at the most threads, or at both ends of a parameter. Empty for a
/// single trace.
std::string ranking_of(const Panel& panel, analysis::Stopping stopping);

}  // namespace stmexp::report
