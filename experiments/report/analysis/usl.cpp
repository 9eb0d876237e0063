#include <stmexp/experiments/report/analysis/usl.hpp>

#include <algorithm>
#include <array>
#include <cmath>

namespace stmexp::analysis {
namespace {

using Terms = std::array<double, 3>;

/// The law makes n / X linear in 1, n - 1 and n (n - 1). Dividing by the observed n / X makes errors
/// relative, and the wanted value 1.
Terms terms_of(const ScalingPoint& point) {
  const double n = point.threads;
  const double weight = point.throughput / n;
  return {weight, weight * (n - 1), weight * n * (n - 1)};
}

/// Least squares with only the `used` terms, by elimination on the normal equations.
Terms solve_terms(const std::vector<ScalingPoint>& points, const std::array<bool, 3>& used) {
  std::array<std::array<double, 4>, 3> system{};
  for (const ScalingPoint& point : points) {
    const Terms terms = terms_of(point);
    for (std::size_t row = 0; row < 3; ++row) {
      if (!used[row]) continue;
      for (std::size_t column = 0; column < 3; ++column) system[row][column] += terms[row] * terms[column];
      system[row][3] += terms[row];
    }
  }
  for (std::size_t pivot = 0; pivot < 3; ++pivot) {
    if (!used[pivot]) system[pivot][pivot] = 1;
    for (std::size_t row = 0; row < 3; ++row) {
      const double factor = row == pivot ? 0 : system[row][pivot] / system[pivot][pivot];
      for (std::size_t column = 0; column < 4; ++column)
        system[row][column] -= factor * system[pivot][column];
    }
  }
  return {system[0][3] / system[0][0], system[1][3] / system[1][1], system[2][3] / system[2][2]};
}

void judge_fit(UslFit& fit, const std::vector<ScalingPoint>& points) {
  const auto count = static_cast<double>(points.size());
  double mean = 0;
  for (const ScalingPoint& point : points) mean += point.throughput / count;
  double residual = 0;
  double total = 0;
  double relative = 0;
  for (const auto& [threads, throughput] : points) {
    const double miss = fit.at(threads) - throughput;
    residual += miss * miss;
    total += std::pow(throughput - mean, 2);
    relative += std::pow(miss / throughput, 2);
  }
  fit.error = std::sqrt(relative / count);
  fit.r_squared = total > 1e-18 * mean * mean ? 1 - residual / total : 1;
}

}  // namespace

double UslFit::at(double threads) const {
  return lambda * threads / (1 + sigma * (threads - 1) + kappa * threads * (threads - 1));
}

std::optional<double> UslFit::peak_threads() const {
  if (sigma >= 1) return 1;
  if (kappa <= 0) return std::nullopt;
  return std::max(1.0, std::sqrt((1 - sigma) / kappa));
}

std::optional<UslFit> fit_usl(std::vector<ScalingPoint> points) {
  std::erase_if(points, [](const ScalingPoint& point) { return point.throughput <= 0 || point.threads < 1; });
  if (points.size() < kFewestPointsForFit) return std::nullopt;
  // The constrained optimum is the free one of some subset of the terms. A larger subset must earn its place,
  // or rounding would give a straight line a peak.
  std::optional<UslFit> best;
  for (const bool with_kappa : {false, true}) {
    for (const bool with_sigma : {false, true}) {
      const auto [base, linear, square] = solve_terms(points, {true, with_sigma, with_kappa});
      if (!(base > 0 && linear >= 0 && square >= 0)) continue;
      UslFit fit{1 / base, std::abs(linear) / base, std::abs(square) / base};
      judge_fit(fit, points);
      if (!best || fit.error < best->error - 1e-7) best = fit;
    }
  }
  return best;
}

}  // namespace stmexp::analysis
