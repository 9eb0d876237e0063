// What a throughput hides: threads, readers or writers that hardly get anything done.
#pragma once

#include <string>

#include <stmexp/experiments/report/analysis/samples.hpp>

namespace stmexp::analysis {

/// Who starves at the last point of a curve at which someone does, as a clause; empty if nobody does.
std::string starvation_clause(const Series& curve);

}  // namespace stmexp::analysis
