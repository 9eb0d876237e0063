#pragma once

#include <iomanip>
#include <sstream>
#include <string>

#include <stmexp/experiments/cli/check_command.hpp>

namespace stmexp::check {

struct CheckRun {
  int status;
  std::string output;
};

/// `options` as in a shell, with single quotes.
inline CheckRun run_check(const Registry& registry, const std::string& options) {
  CommandArguments arguments;
  std::istringstream words(options);
  std::string option;
  for (std::string word; words >> std::quoted(word, '\'');) {
    if (word.starts_with("--")) {
      arguments.given[option = word];
    } else {
      arguments.given[option].push_back(word);
    }
  }
  std::ostringstream out;
  const int status = check_command(registry, out).run(arguments);
  return {status, out.str()};
}

/// Runs the first replay command in the output.
inline CheckRun run_replay(const Registry& registry, const std::string& output) {
  const std::string label = "Replay: stmexp check ";
  const std::size_t start = output.find(label) + label.size();
  return run_check(registry, output.substr(start, output.find('\n', start) - start));
}

}  // namespace stmexp::check
