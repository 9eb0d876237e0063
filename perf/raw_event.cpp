#include <stmexp/perf/raw_event.hpp>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <sstream>

namespace stmexp::perf {
namespace {

std::vector<std::string> trimmed_pieces(std::string_view text, char separator) {
  std::vector<std::string> pieces;
  std::istringstream stream(std::string(text) + separator);
  for (std::string piece; std::getline(stream, piece, separator);) {
    piece.erase(piece.find_last_not_of(" \t\n") + 1);
    pieces.push_back(piece.erase(0, piece.find_first_not_of(" \t\n")));
  }
  return pieces;
}

std::optional<std::uint64_t> hexadecimal(std::string_view text) {
  if (text.starts_with("0x")) text.remove_prefix(2);
  std::uint64_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value, 16);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return value;
}

std::optional<RawCode> parse_raw_code(std::string text) {
  RawCode code;
  if (const std::size_t open = text.find('('); open != std::string::npos && text.ends_with(')')) {
    code.name = text.substr(0, open);
    text = text.substr(open + 1, text.size() - open - 2);
  }
  for (char& letter : text) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  if (const std::size_t slash = text.find('/'); slash != std::string::npos) {
    code.pmu = text.substr(0, slash);
    text.erase(0, slash + 1);
    const auto plain = [](unsigned char letter) { return std::isalnum(letter) != 0 || letter == '_'; };
    if (code.pmu.empty() || !std::all_of(code.pmu.begin(), code.pmu.end(), plain)) return std::nullopt;
  }
  constexpr std::string_view kSecond = ":config1=";
  const std::size_t second = text.find(kSecond);
  // Without a digit it is a word, such as "read".
  if (!text.starts_with('r') || text.find_first_of("0123456789") >= second) return std::nullopt;
  const auto config = hexadecimal(text.substr(0, second).substr(1));
  const auto config1 = hexadecimal(second == std::string::npos ? "0" : text.substr(second + kSecond.size()));
  if (!config || !config1) return std::nullopt;
  code.config = *config;
  code.config1 = *config1;
  return code;
}

}  // namespace

std::string RawCode::text() const {
  std::ostringstream digits;
  digits << std::hex << config;
  const bool has_digit = digits.str().find_first_of("0123456789") != std::string::npos;
  if (config1 != 0) digits << ":config1=0x" << config1;
  const std::string code = (pmu.empty() ? "" : pmu + '/') + (has_digit ? "r" : "r0") + digits.str();
  return name.empty() ? code : name + '(' + code + ')';
}

std::optional<RawEvent> parse_raw_event(std::string_view text) {
  RawEvent event;
  for (const std::string& piece : trimmed_pieces(text, '|')) {
    const std::optional<RawCode> code = parse_raw_code(piece);
    const auto same_pmu = [&](const RawCode& other) { return other.pmu == code->pmu; };
    if (!code || std::any_of(event.begin(), event.end(), same_pmu)) return std::nullopt;
    event.push_back(*code);
  }
  return event;
}

std::string text_of(const RawEvent& event) {
  std::string text;
  for (const RawCode& code : event) text += (text.empty() ? "" : "|") + code.text();
  return text;
}

std::vector<std::string> terms_of(std::string_view sum) {
  return trimmed_pieces(sum, '+');
}

}  // namespace stmexp::perf
