#include <stmexp/experiments/report/analysis/wall.hpp>

#include <algorithm>
#include <cmath>

namespace stmexp::analysis {
namespace {

constexpr double kNearPeak = 0.95;
/// A curve still scales if, at the slope of its last stretch, twice the threads give this much more.
constexpr double kGainPerDoubling = 1.2;
/// The last stretch starts at or below this share of the last thread count; a shorter one would show noise.
constexpr double kLastStretch = 0.8;

const Sample* start_of_last_stretch(const Series& curve) {
  const Sample* start = curve.front();
  for (const Sample* point : curve) {
    if (point->threads <= kLastStretch * curve.back()->threads) start = point;
  }
  return start;
}

const Sample* highest(const Series& curve, double Estimate::*bound) {
  return *std::max_element(curve.begin(), curve.end(), [&](const Sample* left, const Sample* right) {
    return left->throughput.*bound < right->throughput.*bound;
  });
}

/// The first point whose `own` bound is near the highest `peak` bound, or else the point that has that.
const Sample* first_near_peak(const Series& curve, double Estimate::*own, double Estimate::*peak) {
  const Sample* top = highest(curve, peak);
  return *std::find_if(curve.begin(), curve.end(), [&](const Sample* point) {
    return point == top || point->throughput.*own >= kNearPeak * top->throughput.*peak;
  });
}

}  // namespace

Wall find_wall(const Series& curve) {
  Wall wall;
  wall.peak = highest(curve, &Estimate::median);
  if (curve.size() < kFewestPointsForWall || wall.peak->throughput.median <= 0) return wall;

  const Sample* stretch = start_of_last_stretch(curve);
  const Estimate& from = stretch->throughput;
  const Estimate& last = curve.back()->throughput;
  const double needed = std::pow(kGainPerDoubling, std::log2(curve.back()->threads / stretch->threads));
  const bool surely_climbs = last.low > 0 && last.low >= needed * from.high;
  const bool may_climb = last.high >= needed * from.low;
  // Peaks within the last stretch do not count: a curve that steps up with each node rises like a saw.
  const Series earlier(curve.begin(), std::find(curve.begin(), curve.end(), stretch) + 1);
  const bool may_lead = last.high >= kNearPeak * highest(earlier, &Estimate::low)->throughput.low;
  if (may_climb && may_lead) {
    wall.verdict = surely_climbs ? Verdict::scales : Verdict::too_noisy;
    return wall;
  }

  wall.verdict = Verdict::wall;
  wall.recovering = surely_climbs;
  // If only the last point is near the peak, the last stretch gained too little, and the wall is at its
  // start.
  const auto place = [&](double Estimate::*own, double Estimate::*peak) {
    const Sample* first = first_near_peak(curve, own, peak);
    return first == curve.back() ? stretch : first;
  };
  wall.at = place(&Estimate::median, &Estimate::median);
  wall.earliest = std::min(wall.at->threads, place(&Estimate::high, &Estimate::low)->threads);
  wall.latest = std::max(wall.at->threads, place(&Estimate::low, &Estimate::high)->threads);
  return wall;
}

}  // namespace stmexp::analysis
