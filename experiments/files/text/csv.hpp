// RFC 4180.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include <stmexp/experiments/files/text/input_error.hpp>

namespace stmexp {

/// Reads records from text that must outlive it. Lines end in LF or CRLF; blank lines are skipped.
class CsvReader {
 public:
  CsvReader(std::string_view text, std::string file, char delimiter = ',');

  /// False at the end. Cells are not trimmed. Throws InputError for a quote that is misplaced or not closed.
  bool next(std::vector<std::string>& cells);
  /// Where the latest record starts.
  [[nodiscard]] Location where() const { return {file_, record_line_}; }

 private:
  void read_quoted(std::string& cell);

  std::string_view rest_;
  std::string file_;
  char delimiter_;
  std::size_t line_ = 1;
  std::size_t record_line_ = 1;
};

/// What a spreadsheet used: a tab, else a semicolon, if the first lines have one outside quotes, else a
/// comma.
char detect_csv_delimiter(std::string_view text);

/// One record with its CRLF. Text that a spreadsheet would run as a formula gets an apostrophe in front.
std::string csv_record(const std::vector<std::string>& cells);
/// A cell as it was before csv_record put that apostrophe in front.
std::string_view without_formula_guard(std::string_view cell);

}  // namespace stmexp
