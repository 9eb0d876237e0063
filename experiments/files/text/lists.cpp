#include <stmexp/experiments/files/text/lists.hpp>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include <stmexp/experiments/files/text/numbers.hpp>
#include <stmexp/experiments/files/text/strings.hpp>

namespace stmexp {
namespace {

constexpr std::string_view kDigits = "0123456789";

bool opens_quote(std::string_view text) {
  return text.starts_with('"') || text.starts_with('\'');
}

bool all_digits(std::string_view text) {
  return !text.empty() && text.find_first_not_of(kDigits) == std::string_view::npos;
}

// `word` has no spaces. Its commas are read as a list's only if they cannot belong to one number.
bool has_ambiguous_comma(std::string_view word, const NumberRules& rules) {
  while (word.ends_with(',')) word.remove_suffix(1);
  const auto parts = split(word, ',');
  bool thousands = parts.size() > 1 && parts[0].size() <= 3 && all_digits(parts[0]);
  std::string digits(parts[0]);
  for (std::size_t i = 1; i < parts.size(); ++i) {
    const std::string_view before = parts[i - 1];
    const std::string_view after = parts[i];
    const std::size_t length = std::min(after.size(), after.find_first_not_of(kDigits));
    thousands = thousands && length == 3;
    digits += after.substr(0, length);
    if (length == 0 || before.empty() || !all_digits(before.substr(before.size() - 1))) continue;
    if (length > 1 && after[0] == '0') return true;
    // The number on each side of the comma, apart from the rest of a range.
    const std::size_t range = std::min(before.rfind("..") + 2, before.size());
    const std::string_view left = before.find("..") == std::string_view::npos ? before : before.substr(range);
    const std::string_view right = after.substr(0, after.find(".."));
    const bool has_point = left.substr(left.find_last_of(":*") + 1).find('.') != std::string_view::npos ||
                           right.find('.') != std::string_view::npos;
    if (has_point) continue;
    if (rules.kind != NumberKind::integer) return true;
    if (parts.size() == 2 && length < right.size()) return true;  // 1,5k
  }
  return thousands && to_number(digits).value_or(0) <= rules.maximum;
}

double read_number(std::string_view text, const NumberRules& rules, const Location& where) {
  if (rules.max_word && lower_case(trim(text)) == "max") return *rules.max_word;
  switch (rules.kind) {
    case NumberKind::integer: {
      const std::uint64_t value = parse_integer(text, where);
      if (value > std::uint64_t{1} << 53) throw InputError(where, in_quotes(text) + " is too large");
      return static_cast<double>(value);
    }
    case NumberKind::share:
      return parse_share(text, where);
    case NumberKind::real:
      break;
  }
  return parse_real(text, where);
}

double read_bounded(std::string_view text, const NumberRules& rules, const Location& where) {
  const double value = read_number(text, rules, where);
  if (value < rules.minimum) {
    throw InputError(where,
                     in_quotes(trim(text)) + " is below the minimum of " + format_number(rules.minimum));
  }
  if (value > rules.maximum) {
    throw InputError(where, in_quotes(trim(text)) + " is above the limit of " + format_number(rules.maximum));
  }
  return value;
}

// So that 0..1:0.1 holds 0.3 and ends on 1.
double without_drift(double value) {
  std::array<char, 32> text{};
  const char* end = std::to_chars(text.begin(), text.end(), value, std::chars_format::general, 13).ptr;
  return to_number({text.data(), end}).value_or(value);
}

void expand_range(std::string_view range, const NumberRules& rules, const Location& where,
                  std::vector<double>& values) {
  const auto refuse = [&](const std::string& why) {
    return InputError(where, "range " + in_quotes(range) + why);
  };
  const std::size_t dots = range.find("..");
  const std::string_view rest = range.substr(dots + 2);
  if (rest.starts_with('.')) throw refuse(" is ambiguous: write two dots between its ends, as in 0..0.5:0.1");
  const std::size_t mark = rest.find_first_of(":*");
  const bool whole = rules.kind == NumberKind::integer;
  if (mark == std::string_view::npos && !whole) throw refuse(" needs a step, as in 0..1:0.25");
  const double first = read_bounded(range.substr(0, dots), rules, where);
  const double last = read_bounded(rest.substr(0, mark), rules, where);
  const bool geometric = mark != std::string_view::npos && rest[mark] == '*';
  const double step = mark == std::string_view::npos ? 1
                      : geometric                    ? parse_real(rest.substr(mark + 1), where)
                                                     : read_number(rest.substr(mark + 1), rules, where);
  if (geometric && step <= 1) throw refuse(" never ends: its factor must be above 1");
  if (geometric && first <= 0) throw refuse(" never ends: a range with a factor must start above 0");
  if (geometric && whole && step != std::floor(step)) throw refuse(" needs a whole factor");
  if (step <= 0) throw refuse(" never ends: its step must be above 0");
  if (first > last) {
    if (lower_case(trim(rest.substr(0, mark))) == "max") return;  // 4..max on two CPUs is empty
    throw refuse(" runs backwards");
  }
  const double steps = geometric ? std::log(last / first) / std::log(step) : (last - first) / step;
  if (steps + static_cast<double>(values.size()) >= kMaxListLength) {
    throw refuse(" makes the list longer than the limit of " + counted(kMaxListLength, "value"));
  }
  for (std::size_t index = 0; index <= static_cast<std::size_t>(steps) + 1; ++index) {
    const auto taken = static_cast<double>(index);
    const double exact = geometric ? first * std::pow(step, taken) : first + taken * step;
    const double value = whole || index == 0 ? exact : without_drift(exact);
    if (value <= last) values.push_back(std::max(value, first));
  }
}

}  // namespace

std::string unquoted(std::string_view text) {
  text = trim(text);
  if (text.ends_with(',')) text = trim(text.substr(0, text.size() - 1));
  if (opens_quote(text) && text.find(text[0], 1) == text.size() - 1) text = text.substr(1, text.size() - 2);
  return std::string(text);
}

std::vector<std::string> parse_list(std::string_view text, const Location& where) {
  text = trim(text);
  if (text.starts_with('[') && text.ends_with(']')) text = trim(text.substr(1, text.size() - 2));
  std::vector<std::string> items;
  while (!text.empty()) {
    const std::size_t closing = opens_quote(text) ? text.find(text[0], 1) : 0;
    if (closing == std::string_view::npos)
      throw InputError(where, "a quote is not closed in " + in_quotes(text));
    const std::size_t end = std::min(text.find_first_of(",\n", closing), text.size());
    if (std::string item = unquoted(text.substr(0, end)); !trim(item).empty())
      items.push_back(std::move(item));
    text = trim(text.substr(std::min(end + 1, text.size())));
  }
  return items;
}

std::string as_list_item(const std::string& text) {
  const bool plain = text.find_first_of(",;#'\"[]\\") == std::string::npos && trim(text) == text;
  const char quote = text.find('"') == std::string::npos ? '"' : '\'';
  return plain ? text : quote + text + quote;
}

std::vector<double> parse_number_list(std::string_view text, const NumberRules& rules,
                                      const Location& where) {
  const std::string list = unquoted(text);
  std::string spaced = list;
  std::replace_if(
      spaced.begin(), spaced.end(),
      [](char letter) { return letter == '\t' || letter == '\n' || letter == '[' || letter == ']'; }, ' ');
  for (const std::string_view word : split(spaced, ' ')) {
    if (has_ambiguous_comma(word, rules)) {
      throw InputError(where, in_quotes(word) +
                                  " is ambiguous: write one number with a point for decimals (0.8) " +
                                  "and no thousands separator (10000 or 10k), or a list with a space after " +
                                  "each comma");
    }
  }
  std::vector<double> values;
  for (const std::string& item : parse_list(list, where)) {
    if (item.find("..") != std::string::npos) {
      expand_range(item, rules, where, values);
    } else {
      values.push_back(read_bounded(item, rules, where));
    }
  }
  return values;
}

}  // namespace stmexp
