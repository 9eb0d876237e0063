#include <stmexp/experiments/files/text/text_file.hpp>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <memory>
#include <utility>

#include <stmexp/experiments/files/text/numbers.hpp>

namespace stmexp {
namespace {

using namespace std::string_view_literals;

void append_utf8(std::string& text, char32_t code) {
  if (code < 0x80) {
    text += static_cast<char>(code);
    return;
  }
  const int tail = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text += static_cast<char>((0xFF80U >> tail) | (code >> (6 * tail)));
  for (int shift = 6 * (tail - 1); shift >= 0; shift -= 6) {
    text += static_cast<char>(0x80 | ((code >> shift) & 0x3F));
  }
}

bool is_scalar_value(char32_t code) {
  return code <= 0x10FFFF && (code < 0xD800 || code > 0xDFFF);
}

// The length of the well-formed multi-byte sequence at the start of `bytes`, or 0.
std::size_t utf8_sequence(std::string_view bytes) {
  const auto lead = static_cast<unsigned char>(bytes[0]);
  const std::size_t length = lead >= 0xF8 ? 0 : lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : lead >= 0xC0 ? 2 : 0;
  if (length == 0 || length > bytes.size()) return 0;
  char32_t code = lead & (0x7FU >> length);
  for (const char next : bytes.substr(1, length - 1)) {
    if ((next & 0xC0) != 0x80) return 0;
    code = code << 6 | (next & 0x3F);
  }
  constexpr std::array<char32_t, 5> kSmallest = {0, 0, 0x80, 0x800, 0x10000};
  return code >= kSmallest[length] && is_scalar_value(code) ? length : 0;
}

// Decides byte by byte, since a file edited on two systems can hold both encodings.
std::string from_utf8_or_latin1(std::string_view bytes) {
  constexpr std::u32string_view kWindows1252 = U"€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";
  static_assert(kWindows1252.size() == 32);
  std::string text;
  text.reserve(bytes.size());
  while (!bytes.empty()) {
    const auto byte = static_cast<unsigned char>(bytes[0]);
    const std::size_t length = byte < 0x80 ? 0 : utf8_sequence(bytes);
    if (length == 0) {
      append_utf8(text, byte >= 0x80 && byte < 0xA0 ? kWindows1252[byte - 0x80] : byte);
    } else if (!bytes.starts_with("\xEF\xBB\xBF")) {
      text += bytes.substr(0, length);
    }
    bytes.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return text;
}

std::string from_wide(std::string_view bytes, std::size_t width, bool big_endian, const std::string& file) {
  const auto damaged = [&] {
    return InputError({file}, "looks like UTF-" + std::to_string(8 * width) +
                                  " but is damaged or is not text; save it as UTF-8");
  };
  const auto next_unit = [&] {
    if (bytes.size() < width) throw damaged();
    char32_t unit = 0;
    for (std::size_t i = 0; i < width; ++i) {
      unit = unit << 8 | static_cast<unsigned char>(bytes[big_endian ? i : width - 1 - i]);
    }
    bytes.remove_prefix(width);
    return unit;
  };
  std::string text;
  while (!bytes.empty()) {
    char32_t code = next_unit();
    if (width == 2 && code >= 0xD800 && code < 0xDC00) {
      const char32_t low = next_unit();
      if (low < 0xDC00 || low > 0xDFFF) throw damaged();
      code = 0x10000 + ((code - 0xD800) << 10) + (low - 0xDC00);
    }
    if (!is_scalar_value(code)) throw damaged();
    if (code != 0xFEFF) append_utf8(text, code);
  }
  return text;
}

std::string to_utf8(std::string_view bytes, const std::string& file) {
  // Without a mark, the zero bytes of a first ASCII character tell the width and the order.
  if (bytes.starts_with("\0\0"sv)) return from_wide(bytes, 4, true, file);
  if (bytes.size() >= 4 && bytes.substr(2, 2) == "\0\0"sv) return from_wide(bytes, 4, false, file);
  if (bytes.starts_with("\xFE\xFF") || bytes.starts_with('\0')) return from_wide(bytes, 2, true, file);
  if (bytes.starts_with("\xFF\xFE") || (bytes.size() >= 2 && bytes[1] == '\0')) {
    return from_wide(bytes, 2, false, file);
  }
  return from_utf8_or_latin1(bytes);
}

}  // namespace

std::string read_bytes(const std::string& path, std::size_t max_bytes) {
  const auto unreadable = [&] {
    return InputError({path}, std::string("cannot read: ") + std::strerror(errno));
  };
  const auto too_large = [&] {
    return InputError({path}, "is larger than the limit of " + format_bytes(static_cast<double>(max_bytes)));
  };
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rbe"), std::fclose);
  if (!file) throw unreadable();
  std::string bytes;
  std::error_code not_regular;
  if (const auto size = std::filesystem::file_size(path, not_regular); !not_regular) {
    if (size > max_bytes) throw too_large();
    bytes.reserve(size);
  }
  std::array<char, 16384> block{};
  while (const std::size_t count = std::fread(block.data(), 1, block.size(), file.get())) {
    if (bytes.size() + count > max_bytes) throw too_large();
    bytes.append(block.data(), count);
  }
  if (std::ferror(file.get()) != 0) throw unreadable();
  return bytes;
}

std::string decode_text(std::string_view bytes, const std::string& file) {
  std::string text = to_utf8(bytes, file);
  if (text.ends_with('\x1A')) text.pop_back();  // the end-of-file mark of DOS
  std::size_t kept = 0;
  std::size_t line = 1;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '\0') throw InputError({file, line}, "holds a zero byte, so it is not a text file");
    if (text[i] == '\r' && text[i + 1] == '\n') continue;
    text[kept] = text[i] == '\r' ? '\n' : text[i];
    if (text[kept++] == '\n') ++line;
  }
  text.resize(kept);
  return text;
}

std::string plain_punctuation(std::string_view text) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 14> kPlainForms = {{{"“", "\""},
                                                                                          {"”", "\""},
                                                                                          {"„", "\""},
                                                                                          {"‘", "'"},
                                                                                          {"’", "'"},
                                                                                          {"\u00A0", " "},
                                                                                          {"\u202F", " "},
                                                                                          {"\u2009", " "},
                                                                                          {"\u3000", " "},
                                                                                          {"\u200B", ""},
                                                                                          {"–", "-"},
                                                                                          {"−", "-"},
                                                                                          {"‑", "-"},
                                                                                          {"…", ".."}}};
  std::string plain;
  plain.reserve(text.size());
  while (!text.empty()) {
    const auto* form = (text[0] & 0x80) == 0
                           ? kPlainForms.end()
                           : std::find_if(kPlainForms.begin(), kPlainForms.end(),
                                          [&](const auto& pair) { return text.starts_with(pair.first); });
    plain += form == kPlainForms.end() ? text.substr(0, 1) : form->second;
    text.remove_prefix(form == kPlainForms.end() ? 1 : form->first.size());
  }
  return plain;
}

std::string read_text_file(const std::string& path, std::size_t max_bytes) {
  return decode_text(read_bytes(path, max_bytes), path);
}

}  // namespace stmexp
