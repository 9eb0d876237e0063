// `events = roles`: the time that native workers spend on the clock, on metadata and on data.
#pragma once

#include <memory>

#include <stmexp/perf/access_sites.hpp>
#include <stmexp/perf/counter_source.hpp>

namespace stmexp::perf {

/// Attributes samples to the marked code of `module`.
std::shared_ptr<const CounterSource> make_roles_source(const MarkedModule& module = this_module());

}  // namespace stmexp::perf
