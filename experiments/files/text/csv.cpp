#include <stmexp/experiments/files/text/csv.hpp>

#include <algorithm>
#include <array>
#include <utility>

#include <stmexp/experiments/files/text/numbers.hpp>

namespace stmexp {
namespace {

// Apostrophes in front are looked through, so that adding a guard can always be undone.
bool needs_formula_guard(std::string_view cell) {
  const std::size_t first = cell.find_first_not_of('\'');
  return first != std::string_view::npos &&
         std::string_view("=+-@\t\r").find(cell[first]) != std::string_view::npos &&
         !to_number(cell.substr(first));
}

}  // namespace

CsvReader::CsvReader(std::string_view text, std::string file, char delimiter)
    : rest_(text), file_(std::move(file)), delimiter_(delimiter) {}

void CsvReader::read_quoted(std::string& cell) {
  for (;;) {
    const std::size_t closing = rest_.find('"', 1);
    if (closing == std::string_view::npos) throw InputError(where(), "a quote is not closed");
    cell += rest_.substr(1, closing - 1);
    rest_.remove_prefix(closing + 1);
    if (!rest_.starts_with('"')) break;
    cell += '"';
  }
  line_ += static_cast<std::size_t>(std::count(cell.begin(), cell.end(), '\n'));
  while (rest_.starts_with(' ') || rest_.starts_with('\r')) rest_.remove_prefix(1);
  if (!rest_.empty() && rest_[0] != delimiter_ && rest_[0] != '\n') {
    throw InputError(where(), "text follows the closing quote of a cell");
  }
}

bool CsvReader::next(std::vector<std::string>& cells) {
  while (rest_.starts_with('\n') || rest_.starts_with("\r\n")) {
    if (rest_[0] == '\n') ++line_;
    rest_.remove_prefix(1);
  }
  cells.clear();
  if (rest_.empty()) return false;
  record_line_ = line_;
  for (;;) {
    std::string& cell = cells.emplace_back();
    if (const std::size_t first = rest_.find_first_not_of(' '); first < rest_.size() && rest_[first] == '"') {
      rest_.remove_prefix(first);
      read_quoted(cell);
    } else {
      std::size_t end = 0;
      while (end < rest_.size() && rest_[end] != delimiter_ && rest_[end] != '\n') ++end;
      cell = rest_.substr(0, end);
      rest_.remove_prefix(end);
      if (!rest_.starts_with(delimiter_) && cell.ends_with('\r')) cell.pop_back();
    }
    if (!rest_.starts_with(delimiter_)) return true;
    rest_.remove_prefix(1);
  }
}

char detect_csv_delimiter(std::string_view text) {
  constexpr std::size_t kLinesExamined = 20;
  std::array<std::size_t, 256> seen{};
  bool quoted = false;
  for (const char letter : text) {
    if (letter == '"') quoted = !quoted;
    if (!quoted) ++seen[static_cast<unsigned char>(letter)];
    if (seen['\n'] == kLinesExamined) break;
  }
  // Decimal commas can be as many as the delimiters; a stray tab or semicolon is far rarer.
  for (const char delimiter : {'\t', ';'}) {
    const std::size_t count = seen[static_cast<unsigned char>(delimiter)];
    if (count > 0 && 2 * count >= seen[',']) return delimiter;
  }
  return ',';
}

std::string csv_record(const std::vector<std::string>& cells) {
  std::string record;
  for (const std::string& cell : cells) {
    if (&cell != cells.data()) record += ',';
    const bool quoted =
        cell.find_first_of(",\"\r\n") != std::string::npos || (cells.size() == 1 && cell.empty());
    if (quoted) record += '"';
    if (needs_formula_guard(cell)) record += '\'';
    for (const char letter : cell) record.append(letter == '"' ? 2 : 1, letter);
    if (quoted) record += '"';
  }
  return record + "\r\n";
}

std::string_view without_formula_guard(std::string_view cell) {
  return cell.starts_with('\'') && needs_formula_guard(cell) ? cell.substr(1) : cell;
}

}  // namespace stmexp
