#pragma once

#include <iostream>

#include <stmexp/experiments/cli/command.hpp>
#include <stmexp/experiments/registry/registry.hpp>

namespace stmexp {

/// `stmexp check`. The registry and the stream must outlive the command.
Command check_command(const Registry& registry, std::ostream& out = std::cout);

}  // namespace stmexp
