// Histories as text: one event a line, such as `T1 read x 0`. docs/checking.md has the format.
#pragma once

#include <string>
#include <string_view>

#include <stmexp/experiments/check/history/history.hpp>

namespace stmexp::check {

/// From decoded text. Instants are line numbers. Throws InputError.
History parse_history(std::string_view text, const std::string& file);

History read_history(const std::string& path);

}  // namespace stmexp::check
