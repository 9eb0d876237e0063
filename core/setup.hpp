#pragma once

#include <cstdint>
#include <vector>

#include <stmexp/core/arena.hpp>
#include <stmexp/core/parameters.hpp>

namespace stmexp {

/// Where a thread runs. Threads with equal numbers share that part of the machine; numbers may have gaps.
struct Seat {
  unsigned package = 0;
  unsigned numa_node = 0;  ///< as the back end's Arena knows it
  unsigned l3 = 0;
};

/// A template because the Cpu of topology/ is not visible here.
template <class Cpu>
std::vector<Seat> seats_of(const std::vector<Cpu>& cpus) {
  std::vector<Seat> seats;
  seats.reserve(cpus.size());
  for (const Cpu& cpu : cpus) seats.push_back({cpu.package, cpu.numa_node, cpu.l3});
  return seats;
}

enum class Contention : std::uint8_t { immediate, backoff };

/// What the program knows of a transaction before it runs. A wrong hint costs at most one abort.
enum class Hint : std::uint8_t { none, read_only, update };

/// All that a clock, a protocol or a workload is built from. They keep no reference to it, only to the arena.
struct Setup {
  Arena& arena;
  std::vector<Seat> seats;  ///< one for each thread
  Parameters parameters = {};
  Contention contention = Contention::backoff;
  std::uint64_t seed = 1;
  /// For the checker: shrinks periods, batches and time-outs, so that tiny programs reach the rare paths.
  bool tiny_limits = false;

  [[nodiscard]] unsigned threads() const { return static_cast<unsigned>(seats.size()); }
};

}  // namespace stmexp
