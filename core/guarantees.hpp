// What clocks promise and protocols claim. Valid pairs and their criteria follow from these alone.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include <stmexp/core/flags.hpp>
#include <stmexp/core/parameters.hpp>

namespace stmexp {

enum class ClockGuarantee : std::uint8_t {
  bounds_future,   ///< a tick that begins after start() or refresh() has returned is greater than its result
  time_base,       ///< refresh(seen) reaches `seen`, and start() + lag() covers every earlier tick
  counts_commits,  ///< ticks are 1, 2, 3... across all threads
  settable,        ///< advance() raises the caller's own counter
  zoned,           ///< each thread belongs to a zone, whose counter orders the ticks of that zone
  unshared,        ///< touches no shared memory
  passive,         ///< start() and refresh() write nothing
};
using ClockGuarantees = Flags<ClockGuarantee>;

inline constexpr std::array<std::string_view, 7> kClockGuaranteeNames = {
    "bounds-future", "time-base", "counts-commits", "settable", "zoned", "unshared", "passive"};

enum class Property : std::uint8_t {
  opacity,
  sser_plus,
  strict_serializability,
  progressiveness,
  mv_permissiveness,
  strict_dap,
  invisible_reads,
  write_only_commits,  ///< a transaction that only writes never aborts
  read_only_commits,   ///< a transaction that only reads never aborts
};
using Properties = Flags<Property>;

inline constexpr std::array<std::string_view, 9> kPropertyNames = {
    "opacity",    "sser+",           "strict-serializability", "progressiveness",  "mv-permissiveness",
    "strict-dap", "invisible-reads", "write-only-commits",     "read-only-commits"};

/// Opacity with the two criteria that it implies.
inline constexpr Properties kOpaque = {Property::opacity, Property::sser_plus,
                                       Property::strict_serializability};

struct ClockInfo {
  std::string name;
  std::string description;
  std::function<ClockGuarantees(const Parameters&)> guarantees;
  std::vector<ParameterSpec> parameters = {};  ///< keys in the section "clock"
  std::vector<std::string> aliases = {};
};

enum class ProtocolTrait : std::uint8_t {
  check_only,     ///< faulty on purpose, and never measured
  native_only,    ///< a foreign runtime, whose accesses bypass the memory seam
  single_thread,  ///< does not synchronize
  delayed_work,   ///< has per-transaction boxes and restartable transactions
};

struct ProtocolInfo {
  std::string name;
  std::string description;
  /// What it promises with a clock that gives these guarantees.
  std::function<Properties(ClockGuarantees, const Parameters&)> claims;
  std::string default_clock = {};  ///< empty for a protocol that uses no clock
  ClockGuarantees needs = {};
  std::string metadata = "inline";             ///< or "table"; each layout registers on its own
  std::vector<ParameterSpec> parameters = {};  ///< keys in the protocol's own section, or in "metadata"
  Flags<ProtocolTrait> traits = {};

  [[nodiscard]] bool uses_clock() const { return !default_clock.empty(); }
  /// The clock that its points have unless another is chosen.
  [[nodiscard]] std::string usual_clock() const { return uses_clock() ? default_clock : "none"; }
};

}  // namespace stmexp
