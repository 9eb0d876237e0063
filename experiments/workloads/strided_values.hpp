#pragma once

#include <cstddef>

#include <stmexp/core/word.hpp>

namespace stmexp {

/// The committed values of an array of variables, for code that is compiled once for all protocols. Only
/// while no transaction runs; bypasses the seam.
struct StridedValues {
  const Word* first;
  std::size_t stride;  ///< in bytes

  Word operator[](std::size_t index) const {
    return *pointer_in<const Word>(word_of(first) + index * stride);
  }
};

}  // namespace stmexp
