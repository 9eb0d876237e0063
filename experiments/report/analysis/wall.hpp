// Where a curve stops scaling. docs/analysis.md gives the definition.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include <stmexp/experiments/report/analysis/samples.hpp>

namespace stmexp::analysis {

inline constexpr std::size_t kFewestPointsForWall = 3;

enum class Verdict : std::uint8_t { wall, scales, too_few_points, too_noisy, small_cores };

constexpr std::string_view name_of(Verdict verdict) {
  constexpr std::string_view kNames[] = {"wall", "scales", "too few points", "too noisy", "small cores"};
  return kNames[static_cast<std::size_t>(verdict)];
}

struct Wall {
  Verdict verdict = Verdict::too_few_points;
  const Sample* peak = nullptr;
  const Sample* at = nullptr;  ///< null unless the verdict is a wall
  /// The thread counts between which the intervals of the points let the wall lie.
  double earliest = 0;
  double latest = 0;
  /// It climbs again at its end, though below its peak.
  bool recovering = false;
};

/// Of a series along `threads` that is not empty.
Wall find_wall(const Series& curve);

/// The same on a hybrid processor, where threads beyond the first `on_large_cores` run on small cores, and
/// those beyond `cores` share them. A bend that the step explains is no wall.
Wall find_wall(const Series& curve, double on_large_cores, double cores);

}  // namespace stmexp::analysis
