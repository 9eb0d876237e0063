// `[program] command`, which is split like a shell's words but never given to a shell.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace stmexp::program {

/// Quotes and backslashes work as in a POSIX shell; nothing is expanded. Throws InputError.
std::vector<std::string> split_command(std::string_view command);

/// The words, with `{threads}` and `{seed}` replaced.
std::vector<std::string> command_words(std::string_view command, unsigned threads, std::uint64_t seed);

/// As a shell would take them.
std::string shell_text(const std::vector<std::string>& words);

/// The command with a relative path of its program made absolute: from `folder` if the file is there, else
/// from the current folder. Throws InputError.
std::string with_program_located(const std::string& command, const std::filesystem::path& folder);

}  // namespace stmexp::program
