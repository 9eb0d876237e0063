// Which CPU each thread gets.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <stmexp/topology/topology.hpp>

namespace stmexp {

/// Every placement gives each core of the machine one thread before it uses an SMT sibling, and on a
/// hybrid processor fills the large cores before the small ones.
enum class Placement : std::uint8_t {
  compact,  ///< fills an L3, then its node, then its package
  scatter,  ///< goes round the packages, and within each round its nodes and their L3s
  none,     ///< unpinned; threads are assumed to sit as with scatter, which is what Linux aims for
};

inline constexpr std::array<std::string_view, 3> kPlacementNames = {"compact", "scatter", "none"};

/// Throws std::invalid_argument for a name that is not in kPlacementNames.
Placement placement_named(std::string_view name);

/// The CPU of each thread. With more threads than CPUs it starts again from the first.
std::vector<Cpu> place_threads(const Topology& topology, unsigned threads, Placement placement);

/// Binds the calling thread to a CPU of host_topology(). Returns why it could not.
[[nodiscard]] std::optional<std::string> pin_this_thread(const Cpu& cpu);

}  // namespace stmexp
