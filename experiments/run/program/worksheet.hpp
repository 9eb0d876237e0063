// What the agent is to count in one execution of a program, and what it has counted. It is shared memory.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace stmexp::program {

inline constexpr const char* kWorksheetVariable = "STMEXP_WORKSHEET";

/// Valid when all is zero.
struct Worksheet {
  static constexpr std::size_t kMostCounters = 256;

  /// As perf::Counter. Those of one batch are adjacent.
  struct Entry {
    std::uint32_t batch;
    bool perturbs;
    char source[64];
    char column[512];
    char event[512];
    char part_of[64];
    double value;
    std::uint64_t commits;  ///< of the stretches in which it was counted
    bool lost;
    char why_lost[512];
  };

  std::uint64_t layout;  ///< sizeof(Worksheet), by which an agent of another version is told
  std::size_t size;
  Entry entries[kMostCounters];
};

template <std::size_t Size>
void write_field(char (&field)[Size], std::string_view text) {
  field[text.copy(field, Size - 1)] = 0;
}

}  // namespace stmexp::program
