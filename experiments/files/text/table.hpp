#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace stmexp {

/// Columns that a terminal gives the UTF-8 text: one for each code point, none for colour escapes.
std::size_t display_width(std::string_view text);

/// Aligned columns for a terminal, two spaces apart.
class TextTable {
 public:
  enum class Align : std::uint8_t { left, right };

  /// With an empty header none is printed. Columns past the end of `alignment` are aligned left.
  explicit TextTable(std::vector<std::string> header = {}, std::vector<Align> alignment = {});

  void add_row(std::vector<std::string> cells);
  /// Every line starts with `indent` and ends with '\n', with no trailing spaces.
  [[nodiscard]] std::string text(std::string_view indent = "") const;

 private:
  std::vector<std::vector<std::string>> rows_;
  std::vector<Align> alignment_;
};

}  // namespace stmexp
