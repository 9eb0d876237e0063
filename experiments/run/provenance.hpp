// What the manifest says of a run.
#pragma once

#include <string>

#include <stmexp/experiments/files/results/results.hpp>
#include <stmexp/experiments/run/plan.hpp>
#include <stmexp/perf/counter_plan.hpp>

namespace stmexp {

/// The manifest and columns of the plan, without rows. Examines the host if the plan has a native machine.
Results describe_sweep(const Plan& plan, const perf::CounterPlan& counters);

/// A shell command that makes this one run again, and needs no experiment file.
std::string repeat_command(const std::string& program, const Plan& plan, const Run& run);

/// Now, in UTC, by strftime; ISO 8601 by default.
std::string utc_time(const char* format = "%Y-%m-%dT%H:%M:%SZ");

}  // namespace stmexp
