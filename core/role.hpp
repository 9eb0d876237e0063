#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace stmexp {

/// What a shared word is for; misses and time are attributed to it.
enum class Role : std::uint8_t {
  clock,
  metadata,
  data,
  other,  ///< outside the concurrency control: memory reclamation, a clock's own statistics
};

/// By Role.
inline constexpr std::array<std::string_view, 4> kRoleNames = {"clock", "metadata", "data", "other"};

}  // namespace stmexp
