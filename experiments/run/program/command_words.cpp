#include <stmexp/experiments/run/program/command_words.hpp>

#include <optional>

#include <stmexp/experiments/files/text/strings.hpp>

namespace stmexp::program {
namespace {

constexpr std::string_view kBlanks = " \t\n";

/// Takes the next word off the text.
std::optional<std::string> take_word(std::string_view& text) {
  text.remove_prefix(std::min(text.find_first_not_of(kBlanks), text.size()));
  if (text.empty()) return std::nullopt;
  std::string word;
  char quote = 0;
  std::size_t at = 0;
  for (; at < text.size() && (quote != 0 || kBlanks.find(text[at]) == std::string_view::npos); ++at) {
    const char letter = text[at];
    if (letter == '\\' && quote != '\'') {
      if (++at == text.size()) throw InputError("it ends in a backslash");
      if (quote != 0 && std::string_view("\"\\$`").find(text[at]) == std::string_view::npos) word += letter;
      word += text[at];
    } else if (quote == 0 && (letter == '\'' || letter == '"')) {
      quote = letter;
    } else if (letter == quote) {
      quote = 0;
    } else {
      word += letter;
    }
  }
  if (quote != 0) throw InputError("a quote is not closed in " + in_quotes(text));
  text.remove_prefix(at);
  return word;
}

void replace_placeholder(std::string& word, std::string_view name, const std::string& value) {
  for (std::size_t at = 0; (at = word.find(name, at)) != std::string::npos; at += value.size())
    word.replace(at, name.size(), value);
}

}  // namespace

std::vector<std::string> split_command(std::string_view command) {
  std::vector<std::string> words;
  while (auto word = take_word(command)) words.push_back(std::move(*word));
  if (words.empty() || words.front().empty())
    throw InputError("it names no program; write, for example, command = ./server --threads {threads}");
  return words;
}

std::vector<std::string> command_words(std::string_view command, unsigned threads, std::uint64_t seed) {
  std::vector<std::string> words = split_command(command);
  for (std::string& word : words) {
    replace_placeholder(word, "{threads}", std::to_string(threads));
    replace_placeholder(word, "{seed}", std::to_string(seed));
  }
  return words;
}

std::string shell_text(const std::vector<std::string>& words) {
  std::string text;
  for (const std::string& word : words) (text += text.empty() ? "" : " ") += shell_word(word);
  return text;
}

std::string with_program_located(const std::string& command, const std::filesystem::path& folder) {
  const std::filesystem::path typed = split_command(command).front();
  if (typed.is_absolute() || !typed.has_parent_path()) return command;
  std::error_code missing;
  const auto path = std::filesystem::absolute(exists(folder / typed, missing) ? folder / typed : typed);
  // The file's own name stays, since a program may act on the name of the link that it was called by.
  const auto parent = std::filesystem::canonical(path.parent_path(), missing);
  std::string_view arguments = command;
  take_word(arguments);
  return shell_word((missing ? path : parent / path.filename()).string()) + std::string(arguments);
}

}  // namespace stmexp::program
