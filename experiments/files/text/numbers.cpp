#include <stmexp/experiments/files/text/numbers.hpp>

#include <array>
#include <charconv>
#include <cmath>
#include <initializer_list>

#include <stmexp/experiments/files/text/strings.hpp>

namespace stmexp {
namespace {

constexpr double kLargestExactInteger = 9007199254740992.0;

struct Unit {
  std::string_view suffix;
  double factor;
};

/// A number and the lower-case text that follows it.
struct Quantity {
  std::string digits;
  double value = 0;
  std::string suffix;
};

bool is_digit(char letter) {
  return letter >= '0' && letter <= '9';
}

Quantity read_quantity(std::string_view typed, const Location& where) {
  std::string_view text = trim(typed);
  if (text.starts_with('+')) text.remove_prefix(1);
  std::string plain;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const bool between_digits =
        i > 0 && i + 1 < text.size() && is_digit(text[i - 1]) && is_digit(text[i + 1]);
    if (between_digits && text[i] == ',') {
      throw InputError(where, in_quotes(typed) + " is ambiguous: one number is expected here, with a point " +
                                  "for decimals (0.8) and no thousands separator (10000 or 10k)");
    }
    if (between_digits && (text[i] == ' ' || text[i] == '\t')) {
      throw InputError(where, in_quotes(typed) + " is ambiguous: write a number without spaces (10000 or " +
                                  "10k), and put commas between the values of a list");
    }
    if (!between_digits || (text[i] != '_' && text[i] != '\'')) plain += text[i];
  }
  double value = 0;
  const auto [end, error] = std::from_chars(plain.data(), plain.data() + plain.size(), value);
  if (error == std::errc::result_out_of_range) throw InputError(where, in_quotes(typed) + " is out of range");
  if (error != std::errc{} || !std::isfinite(value)) {
    throw InputError(where, in_quotes(typed) + " is not a number");
  }
  const auto length = static_cast<std::size_t>(end - plain.data());
  return {plain.substr(0, length), value + 0.0, lower_case(trim(std::string_view(plain).substr(length)))};
}

// Rounds to 15 digits, so that 1.1k is 1100 and 7% is 0.07 exactly as if they were written out.
double scaled(double value, double factor) {
  if (factor == 1 || (factor > 1 && value == std::floor(value))) return value * factor;
  std::array<char, 32> text{};
  const char* end =
      std::to_chars(text.begin(), text.end(), value * factor, std::chars_format::general, 15).ptr;
  return to_number({text.data(), end}).value_or(value * factor);
}

double in_units(std::string_view text, std::initializer_list<Unit> units, const char* expected,
                const Location& where) {
  const Quantity quantity = read_quantity(text, where);
  for (const Unit& unit : units) {
    if (unit.suffix != quantity.suffix) continue;
    const double value = scaled(quantity.value, unit.factor);
    if (!std::isfinite(value)) throw InputError(where, in_quotes(text) + " is out of range");
    return value;
  }
  throw InputError(where, in_quotes(text) + " is not " + expected);
}

std::uint64_t whole_number(double value, std::string_view text, const Location& where) {
  if (value < 0) throw InputError(where, in_quotes(text) + " is negative");
  if (value != std::floor(value)) throw InputError(where, in_quotes(text) + " is not a whole number");
  if (value > kLargestExactInteger) throw InputError(where, in_quotes(text) + " is too large");
  return static_cast<std::uint64_t>(value);
}

}  // namespace

std::optional<double> to_number(std::string_view text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc{} || end != text.data() + text.size() || !std::isfinite(value)) return std::nullopt;
  return value;
}

double parse_real(std::string_view text, const Location& where) {
  return in_units(
      text, {{"", 1}, {"k", 1e3}, {"m", 1e6}, {"g", 1e9}, {"ki", 0x1p10}, {"mi", 0x1p20}, {"gi", 0x1p30}},
      "a number such as 2.5, 10k or 1e6", where);
}

std::uint64_t parse_integer(std::string_view text, const Location& where) {
  const Quantity quantity = read_quantity(text, where);
  if (quantity.suffix.empty()) {
    const std::string& digits = quantity.digits;
    std::uint64_t value = 0;
    const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), value);
    if (error == std::errc{} && *end == '\0') return value;
    if (error == std::errc{} && *end == '.' && digits.size() == digits.find('.') + 4 && value != 0 &&
        digits.find_first_of("eE") == std::string::npos) {
      throw InputError(where, in_quotes(text) + " is ambiguous: write a whole number without a thousands " +
                                  "separator (10000 or 10k)");
    }
  }
  return whole_number(parse_real(text, where), text, where);
}

double parse_share(std::string_view text, const Location& where) {
  const double share = in_units(text, {{"", 1}, {"%", 0.01}}, "a share such as 0.2 or 20%", where);
  if (share >= 0 && share <= 1) return share;
  const bool lacks_percent = share > 1 && share <= 100 && text.find('%') == std::string_view::npos;
  throw InputError(where, in_quotes(text) + " is not a share from 0 to 1 (0% to 100%)" +
                              (lacks_percent ? "; did you mean " + format_number(share) + "%?" : ""));
}

std::chrono::nanoseconds parse_duration(std::string_view text, const Location& where) {
  if (const Quantity quantity = read_quantity(text, where); quantity.suffix.empty() && quantity.value == 0) {
    return {};
  }
  const double count = in_units(text,
                                {{"ns", 1},
                                 {"us", 1e3},
                                 {"\u00B5s", 1e3},
                                 {"\u03BCs", 1e3},
                                 {"ms", 1e6},
                                 {"msec", 1e6},
                                 {"s", 1e9},
                                 {"sec", 1e9},
                                 {"second", 1e9},
                                 {"seconds", 1e9},
                                 {"min", 60e9},
                                 {"minutes", 60e9},
                                 {"h", 3600e9},
                                 {"hours", 3600e9}},
                                "a time with its unit: ns, us, ms, s, min or h", where);
  if (count < 0) throw InputError(where, in_quotes(text) + " is negative");
  return std::chrono::nanoseconds(whole_number(std::round(count), text, where));
}

std::uint64_t parse_bytes(std::string_view text, const Location& where) {
  const double bytes = in_units(text,
                                {{"", 1},
                                 {"b", 1},
                                 {"k", 0x1p10},
                                 {"kb", 0x1p10},
                                 {"kib", 0x1p10},
                                 {"m", 0x1p20},
                                 {"mb", 0x1p20},
                                 {"mib", 0x1p20},
                                 {"g", 0x1p30},
                                 {"gb", 0x1p30},
                                 {"gib", 0x1p30},
                                 {"t", 0x1p40},
                                 {"tb", 0x1p40},
                                 {"tib", 0x1p40}},
                                "a size such as 512, 64KiB or 6MiB", where);
  const bool has_unit = !read_quantity(text, where).suffix.empty();
  return has_unit ? whole_number(std::round(bytes), text, where) : parse_integer(text, where);
}

bool parse_flag(std::string_view text, const Location& where) {
  if (find_choice(text, {"true", "yes", "on", "1"})) return true;
  if (find_choice(text, {"false", "no", "off", "0"})) return false;
  throw InputError(where, in_quotes(text) + " is neither true nor false");
}

std::string format_number(double number) {
  std::array<char, 64> text{};
  const double size = std::abs(number);
  const bool plain = size == 0 || (size >= 1e-9 && size < 1e21);
  const auto format = plain ? std::chars_format::fixed : std::chars_format::scientific;
  return {text.data(), std::to_chars(text.begin(), text.end(), number + 0.0, format).ptr};
}

std::string format_duration(std::chrono::nanoseconds duration) {
  auto count = duration.count();
  for (const char* unit : {"ns", "us", "ms"}) {
    if (count % 1000 != 0) return std::to_string(count) + unit;
    count /= 1000;
  }
  return std::to_string(count) + "s";
}

std::string format_bytes(double bytes) {
  for (const char* unit : {" B", " KiB", " MiB", " GiB"}) {
    if (bytes < 1024) return format_number(std::round(bytes * 10) / 10) + unit;
    bytes /= 1024;
  }
  return format_number(std::round(bytes * 10) / 10) + " TiB";
}

}  // namespace stmexp
