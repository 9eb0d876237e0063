// Two runs, point by point.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <stmexp/experiments/report/analysis/analysis.hpp>

namespace stmexp::analysis {

enum class Change : std::uint8_t { faster, slower, noise, same, undecided };

constexpr std::string_view name_of(Change change) {
  constexpr std::string_view kNames[] = {"faster", "slower", "noise", "same", "undecided"};
  return kNames[static_cast<std::size_t>(change)];
}

struct PointPair {
  const Sample* before = nullptr;
  const Sample* after = nullptr;
  std::optional<double> ratio;  ///< of the medians; nothing if the first is 0
  std::optional<Interval> interval;
  Change change = Change::undecided;
};

struct Comparison {
  std::vector<PointPair> pairs;
  /// Settings with one value in each run, but not the same: what is being compared.
  std::vector<std::string> contrasted;
  /// The other point columns, in which the two of a pair agree.
  std::vector<std::string> matched;
  std::size_t only_before = 0;
  std::size_t only_after = 0;
};

Comparison compare(const Analysis& before, const Analysis& after);

}  // namespace stmexp::analysis
