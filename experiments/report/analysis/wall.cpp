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

Wall find_wall(const Series& curve, double on_large_cores, double cores) {
  Wall wall = find_wall(curve);
  Series large;
  std::vector<Sample> gains;  // what the small cores add to the last point on large ones
  for (const Sample* point : curve) {
    if (point->threads <= on_large_cores) {
      large.push_back(point);
    } else if (point->threads <= cores && !large.empty()) {
      const double before = large.back()->throughput.median;
      const Estimate& speed = point->throughput;
      gains.push_back({{},
                       {},
                       point->threads - large.back()->threads,
                       {speed.median - before, speed.low - before, speed.high - before}});
    }
  }
  if (wall.verdict != Verdict::wall || gains.empty() || wall.at->threads < large.back()->threads) return wall;

  Series gained;
  for (const Sample& gain : gains) gained.push_back(&gain);
  const double last = large.back()->throughput.median + gains.back().throughput.high;
  const bool falls = last < kNearPeak * large.back()->throughput.low;
  // A gain that is lost in the noise of the large cores has no shape to judge.
  const bool saturates = wall.at != large.back() && find_wall(gained).verdict == Verdict::wall;
  if (falls || saturates || find_wall(large).verdict == Verdict::wall) return wall;
  return {.verdict = Verdict::small_cores, .peak = wall.peak};
}

}  // namespace stmexp::analysis
