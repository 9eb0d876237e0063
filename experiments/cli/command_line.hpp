#pragma once

#include <optional>
#include <string>
#include <vector>

#include <stmexp/experiments/cli/command.hpp>

namespace stmexp {

/// `words` are those after the command's name. Nothing if they ask for help. Throws InputError.
std::optional<CommandArguments> parse_arguments(const Command& command, std::vector<std::string> words);

}  // namespace stmexp
