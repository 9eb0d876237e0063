// What a thread's time is divided into, natively by sampling and exactly in the model.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include <stmexp/core/role.hpp>

namespace stmexp::perf {

/// A shared access of each Role, in that order, or a spin-wait or back-off. The rest is private work.
enum class Activity : std::uint8_t { clock, metadata, data, other, waiting };

inline constexpr std::array<std::string_view, 5> kActivityNames = {kRoleNames[0], kRoleNames[1],
                                                                   kRoleNames[2], kRoleNames[3], "waiting"};

inline constexpr const char* kPrivateWorkColumn = "seconds_private";

constexpr Activity activity_of(Role role) {
  return static_cast<Activity>(role);
}

inline std::string seconds_column(std::size_t activity) {
  return "seconds_" + std::string(kActivityNames[activity]);
}

}  // namespace stmexp::perf
