// A subcommand as data. The parser, --help, the man page and shell completion are all made from it.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace stmexp {

inline constexpr int kExitSuccess = 0;
inline constexpr int kExitFailure = 1;  ///< a failed point or a violation
inline constexpr int kExitBadInput = 2;
inline constexpr int kExitInterrupted = 130;

struct CommandOption {
  std::string name;        ///< "--out", or "file" for a positional argument
  std::string value_name;  ///< "DIR"; empty for a flag
  std::string description;
  bool required = false;
  bool repeated = false;
  bool verbatim = false;  ///< a positional one, which takes every word after "--" as it is
};

/// What the user typed, by CommandOption::name. A flag that was given has an entry without values.
struct CommandArguments {
  std::map<std::string, std::vector<std::string>> given;

  [[nodiscard]] bool has(const std::string& name) const { return given.contains(name); }
  [[nodiscard]] std::vector<std::string> values(const std::string& name) const {
    return has(name) ? given.at(name) : std::vector<std::string>{};
  }
  [[nodiscard]] std::optional<std::string> value(const std::string& name) const {
    const auto all = values(name);
    return all.empty() ? std::nullopt : std::optional(all.back());
  }
};

struct Command {
  std::string name;
  std::string description;
  std::vector<CommandOption> options;
  /// Returns the exit status. Throws InputError for bad input.
  std::function<int(const CommandArguments&)> run;
};

}  // namespace stmexp
