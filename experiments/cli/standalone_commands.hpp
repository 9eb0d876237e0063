// The commands that need nothing of the running program.
#pragma once

#include <stmexp/experiments/cli/command.hpp>

namespace stmexp {

namespace perf {
class CounterRegistry;
}  // namespace perf

Command report_command();
Command compare_command();
Command topology_command();
Command calibrate_command();
/// It keeps a reference to `sources`.
Command counters_command(const perf::CounterRegistry& sources);

}  // namespace stmexp
