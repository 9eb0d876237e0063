#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>

namespace stmexp {

/// Where a piece of input came from.
struct Location {
  std::string file = {};  ///< or an option, such as "--threads"; empty if unknown
  std::size_t line = 0;   ///< from 1; 0 for the whole file

  /// "file:line", or as much of it as is known.
  [[nodiscard]] std::string text() const { return line == 0 ? file : file + ":" + std::to_string(line); }
};

/// A mistake in what the user gave. The program prints what() and exits with status 2.
class InputError : public std::runtime_error {
 public:
  explicit InputError(const std::string& message) : std::runtime_error(message) {}
  InputError(const Location& where, const std::string& message)
      : std::runtime_error(where.file.empty() ? message : where.text() + ": " + message) {}
};

}  // namespace stmexp
