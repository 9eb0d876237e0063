// Numbers as people type them, in any locale. Each parse_ function throws InputError, at `where`, for
// text that is wrong or ambiguous (`0,8`, `10,000`). None returns an infinity or a NaN.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include <stmexp/experiments/files/text/input_error.hpp>

namespace stmexp {

/// Strictly a finite decimal number, as programs write it.
std::optional<double> to_number(std::string_view text);

/// `-2.5`, `1e6`, `10_000`, `10k` (k, M, G: powers of 1000), `4Ki` (Ki, Mi, Gi: powers of 1024).
double parse_real(std::string_view text, const Location& where = {});
/// As parse_real, but whole and not negative. Plain digits are exact up to 2^64 - 1.
std::uint64_t parse_integer(std::string_view text, const Location& where = {});
/// `0.8` or `80%`, between 0 and 1.
double parse_share(std::string_view text, const Location& where = {});
/// `0.2s`, `50 ms`; ns, us, ms, s, min or h. Only 0 needs no unit.
std::chrono::nanoseconds parse_duration(std::string_view text, const Location& where = {});
/// `512`, `64KiB`, `6 MB`. As is usual for caches and memory, KB and K also mean 1024 bytes.
std::uint64_t parse_bytes(std::string_view text, const Location& where = {});
/// true, yes, on, 1; false, no, off, 0.
bool parse_flag(std::string_view text, const Location& where = {});

/// The shortest text that reads back as the same number; without an exponent from 1e-9 to 1e21.
std::string format_number(double number);
/// Exact, in the largest unit that needs no fraction: "200ms".
std::string format_duration(std::chrono::nanoseconds duration);
/// Rounded: "1.5 GiB".
std::string format_bytes(double bytes);

}  // namespace stmexp
