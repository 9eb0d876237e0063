#include <stmexp/experiments/report/analysis/wording.hpp>

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace stmexp::analysis {

std::string rounded(double value) {
  if (value == 0) return "0";
  const double size = std::abs(value);
  if (size < 1e-3 || !(size < 1e15)) return fmt::format("{:.1e}", value);
  // The factor moves 9.996 into the decade in which it is printed.
  const int magnitude = static_cast<int>(std::floor(std::log10(size * 1.0005)));
  return fmt::format("{:.{}f}", value, std::clamp(2 - magnitude, 0, 4));
}

std::string with_prefix(double value) {
  for (const auto& [unit, prefix] : {std::pair(1e9, " G"), std::pair(1e6, " M"), std::pair(1e3, " k")}) {
    if (value * 1.0005 >= unit) return rounded(value / unit) + prefix;
  }
  return rounded(value);
}

std::string percent(double share) {
  if (share > 0.999 && share < 1) return "over 99.9%";
  return fmt::format("{:.{}f}%", share * 100,
                     (share > 0 && share < 0.0995) || (share >= 0.995 && share < 1) ? 1 : 0);
}

std::string time_text(double seconds) {
  for (const auto& [unit, name] : {std::pair(1.0, " s"), std::pair(1e-3, " ms"), std::pair(1e-6, " µs")}) {
    if (seconds * 1.0005 >= unit) return rounded(seconds / unit) + name;
  }
  return rounded(seconds * 1e9) + " ns";
}

std::string threads_text(double threads) {
  return fmt::format("{:.0f} thread{}", threads, threads == 1 ? "" : "s");
}

}  // namespace stmexp::analysis
