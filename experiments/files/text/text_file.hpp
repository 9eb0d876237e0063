// Reading text as people save it.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include <stmexp/experiments/files/text/input_error.hpp>

namespace stmexp {

inline constexpr std::size_t kMebibyte = std::size_t{1} << 20;

/// The bytes of a file or pipe. Throws InputError if it cannot be read or holds more than `max_bytes`.
std::string read_bytes(const std::string& path, std::size_t max_bytes);

/// Valid UTF-8 with '\n' line ends, from UTF-8, UTF-16 or UTF-32 (with or without a byte-order mark) or
/// Latin-1 (as Windows-1252), and any line ends. Throws InputError, naming `file`, for binary data.
std::string decode_text(std::string_view bytes, const std::string& file);

/// Undoes a word processor's work: curly quotes, no-break and zero-width spaces, dashes, ellipses.
std::string plain_punctuation(std::string_view text);

/// read_bytes, then decode_text.
std::string read_text_file(const std::string& path, std::size_t max_bytes);

}  // namespace stmexp
