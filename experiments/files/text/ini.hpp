#pragma once

#include <string>
#include <string_view>
#include <vector>

#include <stmexp/experiments/files/text/input_error.hpp>
#include <stmexp/experiments/files/text/text_file.hpp>

namespace stmexp {

inline constexpr std::size_t kMaxIniBytes = kMebibyte;

struct IniEntry {
  std::string section;  ///< lower case; empty before the first heading
  std::string key;      ///< lower case
  /// Trimmed and without comments; continued lines are joined by '\n'. Quotes around a whole value are
  /// kept where a list needs them, so pass it to parse_list, parse_number_list or unquoted.
  std::string value;
  Location where;
  std::size_t section_line = 0;

  [[nodiscard]] std::string name() const { return section + "." + key; }
};

/// IniEntry::value for the text after the '='.
std::string ini_value(std::string_view text);

/// The entries of decoded text, in order. A comment starts with ';' or '#'. A value goes on in lines that
/// are indented or follow a comma or a backslash. Throws InputError for bad syntax or a key given twice.
std::vector<IniEntry> parse_ini(std::string_view text, const std::string& file);

std::vector<IniEntry> read_ini(const std::string& path);

}  // namespace stmexp
