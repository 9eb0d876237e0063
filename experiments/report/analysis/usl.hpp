// Gunther's Universal Scalability Law: X(n) = lambda n / (1 + sigma (n - 1) + kappa n (n - 1)).
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

namespace stmexp::analysis {

/// Three points would fit any three parameters.
inline constexpr std::size_t kFewestPointsForFit = 4;

struct ScalingPoint {
  double threads = 0;
  double throughput = 0;
};

struct UslFit {
  double lambda = 0;  ///< the throughput of one thread
  double sigma = 0;   ///< contention
  double kappa = 0;   ///< coherence
  double r_squared = 0;
  double error = 0;  ///< the root mean square of the relative errors

  [[nodiscard]] double at(double threads) const;
  /// Nothing if the law rises for ever.
  [[nodiscard]] std::optional<double> peak_threads() const;
  /// Whether the parameters describe the curve, and so are worth quoting.
  [[nodiscard]] bool good() const { return error <= 0.1; }
};

/// The least relative error with sigma and kappa not negative. Nothing for too few points with a throughput.
std::optional<UslFit> fit_usl(std::vector<ScalingPoint> points);

}  // namespace stmexp::analysis
