// Lists and ranges in the values of a file. Each function throws InputError, at `where`.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <stmexp/experiments/files/text/input_error.hpp>

namespace stmexp {

inline constexpr std::size_t kMaxListLength = 1'000'000;

/// The trimmed text, without the quotes around it, if any, and without a trailing comma.
std::string unquoted(std::string_view text);

/// The items between commas or line ends, trimmed and unquoted. Empty items are dropped.
std::vector<std::string> parse_list(std::string_view text, const Location& where = {});

/// The text as a file must spell it for parse_list to read it back. It may not hold both kinds of quote.
std::string as_list_item(const std::string& text);

enum class NumberKind : std::uint8_t { integer, real, share };

struct NumberRules {
  NumberKind kind = NumberKind::real;
  double minimum = 0;
  double maximum = std::numeric_limits<double>::infinity();
  std::optional<double> max_word = {};  ///< what the word `max` stands for, if it is allowed
};

/// Numbers and ranges (`1, 2, 6..48:6, 1..64*2`), expanded in order; repeats are kept.
/// Refuses commas that could be decimal or thousands separators.
std::vector<double> parse_number_list(std::string_view text, const NumberRules& rules,
                                      const Location& where = {});

}  // namespace stmexp
