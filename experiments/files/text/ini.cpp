// inih tells headings, keys and mistakes apart. It is shown only the head of each line, because its
// buffer holds 200 bytes and it knows nothing of quotes; values and their continuations are taken here.
#include <stmexp/experiments/files/text/ini.hpp>

#include <ini.h>

#include <algorithm>
#include <map>

#include <stmexp/experiments/files/text/lists.hpp>
#include <stmexp/experiments/files/text/strings.hpp>

namespace stmexp {
namespace {

constexpr std::size_t kLongestIniName = 48;  // inih cuts longer section names

/// A heading, or a key with all the lines of its value.
struct Statement {
  std::string text;
  std::size_t line = 0;
  std::size_t indent = 0;
};

// In `1;2;4` or `a; b` the rest may be meant as values or as prose, so it stays. Words after a number cannot.
bool is_attached_comment(std::string_view line, std::size_t mark) {
  const auto starts_number = [](std::string_view text) { return text.find_first_of("0123456789.") == 0; };
  const std::string_view rest = trim(line.substr(mark + 1));
  if (rest.empty() || line.substr(mark).starts_with("# ")) return true;
  const std::size_t equals = line.find('=');
  return equals < mark && starts_number(trim(line.substr(equals + 1))) && !starts_number(rest) &&
         lower_case(rest.substr(0, 3)) != "max";
}

// A command has a shell's quotes, and as in a shell a comment cannot start within a word.
std::string_view command_without_comment(std::string_view line) {
  char quote = 0;
  bool starts_word = true;
  for (std::size_t i = 0; i < line.size(); ++i) {
    const char letter = line[i];
    if (starts_word && (letter == ';' || letter == '#')) return line.substr(0, i);
    starts_word = quote == 0 && (letter == ' ' || letter == '\t');
    if (letter == '\\' && quote != '\'') ++i;
    if (letter == '"' || letter == '\'') quote = quote == 0 ? letter : quote == letter ? '\0' : quote;
  }
  return line;
}

bool sets_command(std::string_view statement) {
  return lower_case(trim(statement.substr(0, statement.find_first_of("=:")))) == "command";
}

std::string_view without_comment(std::string_view line, const Location& where) {
  char before = '=';  // the last character that is not a space
  for (std::size_t i = 0; i < line.size(); ++i) {
    const char letter = line[i];
    const bool after_space = i == 0 || line[i - 1] == ' ' || line[i - 1] == '\t';
    if ((letter == '"' || letter == '\'') &&
        std::string_view("=:,[").find(before) != std::string_view::npos) {
      i = line.find(letter, i + 1);
      if (i == std::string_view::npos) throw InputError(where, "a quote is not closed in " + in_quotes(line));
    } else if (letter == ';' || letter == '#') {
      if (after_space || before == ']' || is_attached_comment(line, i)) return line.substr(0, i);
    }
    if (letter != ' ' && letter != '\t') before = letter;
  }
  return line;
}

// `key = ...` or `key: ...`, unlike the event `perf::TASK-CLOCK` or `EVENT:c=1`.
bool starts_statement(std::string_view text) {
  if (text.starts_with('[')) return true;
  const std::size_t mark = text.find_first_of("=:,\"'");
  if (mark == std::string_view::npos) return false;
  const bool one_word = trim(text.substr(0, mark)).find_first_of(" \t") == std::string_view::npos;
  const bool spaced = mark + 1 == text.size() || text[mark + 1] == ' ' || text[mark + 1] == '\t';
  return one_word && (text[mark] == '=' || (text[mark] == ':' && spaced));
}

std::vector<Statement> read_statements(std::string_view text, const std::string& file) {
  std::vector<Statement> statements;
  Location where{file, 0};
  for (const std::string_view line : split(text, '\n')) {
    ++where.line;
    const std::size_t indent = line.find_first_not_of(" \t");
    const bool continues_command = !statements.empty() && sets_command(statements.back().text) &&
                                   (statements.back().text.ends_with('\\') ||
                                    (indent > statements.back().indent && !starts_statement(trim(line))));
    const std::string_view content =
        trim(continues_command || sets_command(line) ? command_without_comment(line)
                                                     : without_comment(line, where));
    if (content.empty()) continue;
    if (!statements.empty() && !statements.back().text.starts_with('[') &&
        (continues_command || !starts_statement(content))) {
      std::string& open = statements.back().text;
      if (open.ends_with('\\') || open.ends_with(',') || indent > statements.back().indent) {
        if (open.ends_with('\\')) open = trim(std::string_view(open).substr(0, open.size() - 1));
        (open += '\n') += content;
        continue;
      }
    }
    statements.push_back({std::string(content), where.line, indent});
  }
  return statements;
}

/// What inih makes of a heading followed by a key.
bool parse_names(const std::string& lines, IniEntry& entry) {
  const auto keep = [](void* target, const char* section, const char* key, const char*) {
    static_cast<IniEntry*>(target)->section = lower_case(unquoted(section));
    static_cast<IniEntry*>(target)->key = lower_case(unquoted(key));
    return 1;
  };
  return ini_parse_string(lines.c_str(), keep, &entry) == 0 && !entry.key.empty();
}

}  // namespace

std::string ini_value(std::string_view text) {
  std::string bare = unquoted(text);
  const bool reads_the_same =
      bare.find(',') == std::string::npos && bare.find_first_of("'\"[") != 0 && trim(bare) == bare;
  return reads_the_same ? bare : std::string(trim(text));
}

std::vector<IniEntry> parse_ini(std::string_view text, const std::string& file) {
  std::vector<IniEntry> entries;
  std::map<std::string, std::size_t> lines_by_name;
  Statement heading;
  for (const Statement& statement : read_statements(plain_punctuation(text), file)) {
    const std::string_view content = statement.text;
    IniEntry entry{{}, {}, {}, {file, statement.line}, heading.line};
    if (content.starts_with('[')) {
      if (content.size() > kLongestIniName || content.find(']') != content.size() - 1 ||
          !parse_names(statement.text + "\nkey=", entry)) {
        throw InputError(entry.where, in_quotes(content) + " is not a heading of the form [section]");
      }
      heading = statement;
      continue;
    }
    const std::size_t mark = std::min(content.find_first_of("=:\n"), content.size());
    const std::string key(trim(content.substr(0, mark)));
    if (mark == content.size() || content[mark] == '\n' || key.size() > kLongestIniName ||
        !parse_names(heading.text + "\n" + key + "=", entry)) {
      throw InputError(entry.where, in_quotes(content) + " is not of the form key = value");
    }
    entry.value = ini_value(content.substr(mark + 1));
    if (const auto [first, added] = lines_by_name.emplace(entry.name(), statement.line); !added) {
      throw InputError(entry.where, in_quotes(entry.key) + " is given twice in [" + entry.section +
                                        "], first on line " + std::to_string(first->second) + "; keep one");
    }
    entries.push_back(std::move(entry));
  }
  return entries;
}

std::vector<IniEntry> read_ini(const std::string& path) {
  return parse_ini(read_text_file(path, kMaxIniBytes), path);
}

}  // namespace stmexp
