#include <stmexp/experiments/cli/command_line.hpp>

#include <algorithm>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include <stmexp/experiments/files/text/strings.hpp>

namespace stmexp {
namespace {

void declare_option(CLI::App& parser, const CommandOption& option) {
  const bool positional = !option.name.starts_with('-');
  if (!positional && option.value_name.empty()) {
    parser.add_flag(option.name)->disable_flag_override();
    return;
  }
  CLI::Option* added = parser.add_option(option.name)->required(option.required && !option.verbatim);
  if (!option.repeated) return;
  added->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
  if (positional) added->expected(1, -1)->allow_extra_args();
}

std::string unexpected_word(const Command& command, const std::string& word) {
  if (!word.starts_with('-')) return "unexpected argument " + in_quotes(word);
  std::vector<std::string> names;
  for (const CommandOption& option : command.options) {
    if (option.name.starts_with('-')) names.push_back(option.name);
  }
  return unknown_name("option", word.substr(0, word.find('=')), names);
}

}  // namespace

std::optional<CommandArguments> parse_arguments(const Command& command, std::vector<std::string> words) {
  CLI::App parser;
  parser.allow_extras();
  for (const CommandOption& option : command.options) declare_option(parser, option);
  const std::string hint = "\nSee `stmexp " + command.name + " --help`.";
  const auto takes_rest = std::find_if(command.options.begin(), command.options.end(),
                                       [](const CommandOption& option) { return option.verbatim; });
  // The parser would split a word such as "[a,b]".
  const auto mark =
      takes_rest == command.options.end() ? words.end() : std::find(words.begin(), words.end(), "--");
  const std::vector<std::string> rest(mark == words.end() ? mark : mark + 1, words.end());
  words.erase(mark, words.end());
  try {
    std::reverse(words.begin(), words.end());
    parser.parse(words);
  } catch (const CLI::CallForHelp&) {
    return std::nullopt;
  } catch (const CLI::ParseError& error) {
    throw InputError(error.what() + hint);
  }
  for (const std::string& word : parser.remaining()) {
    if (word != "--") throw InputError(unexpected_word(command, word) + hint);
  }
  CommandArguments arguments;
  for (const CommandOption& option : command.options) {
    const CLI::Option* parsed = parser.get_option(option.name);
    if (parsed->count() == 0) continue;
    const bool flag = option.name.starts_with('-') && option.value_name.empty();
    if (!flag && !option.repeated && parsed->count() > 1)
      throw InputError(option.name + " is given twice" + hint);
    arguments.given[option.name] = flag ? std::vector<std::string>{} : parsed->results();
  }
  for (const std::string& word : rest) arguments.given[takes_rest->name].push_back(word);
  return arguments;
}

}  // namespace stmexp
