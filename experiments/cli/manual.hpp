// Help, the man page and shell completion, all made from the commands themselves.
#pragma once

#include <string>
#include <vector>

#include <stmexp/experiments/cli/command.hpp>
#include <stmexp/experiments/registry/registry.hpp>

namespace stmexp {

std::string program_help(const std::vector<Command>& commands);
std::string command_help(const Command& command);
std::string man_page(const std::vector<Command>& commands, const std::string& version);
std::string bash_completion(const std::vector<Command>& commands, const Registry& registry);

}  // namespace stmexp
