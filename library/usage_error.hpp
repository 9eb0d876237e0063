#pragma once

#include <stdexcept>

namespace stmexp {

/// The library was used in a way that it does not allow; the message says how.
class UsageError : public std::logic_error {
 public:
  explicit UsageError(const std::string& message) : std::logic_error("stmexp: " + message) {}
};

}  // namespace stmexp
