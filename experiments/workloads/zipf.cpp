#include <stmexp/experiments/workloads/zipf.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace stmexp {
namespace {

std::uint32_t fixed_point(double probability) {
  return static_cast<std::uint32_t>(std::clamp(probability * 0x1p32, 0.0, 0x1p32 - 1));
}

}  // namespace

ZipfRanks::ZipfRanks(std::uint64_t range, double skew) : skew_(skew) {
  constexpr std::uint64_t kRanksPerWidth = 32;  // so a band's ends differ by 3% at a skew of 1
  std::vector<double> weights;
  for (std::uint64_t first = 1; first <= range; first += bands_.back().size) {
    Band band{first, std::min(first / kRanksPerWidth + 1, range - first + 1), 0, 0,
              static_cast<std::uint32_t>(bands_.size())};
    band.surely = fixed_point(share_of_first(band, first + band.size - 1));
    bands_.push_back(band);
    weights.push_back(static_cast<double>(band.size) * std::pow(static_cast<double>(first), -skew));
  }
  pair_slots(std::move(weights));
}

// Vose's construction: each band below the mean weight has its slot filled up by one above it. Those left
// over are at the mean, and their own aliases.
void ZipfRanks::pair_slots(std::vector<double> weights) {
  const double mean =
      std::accumulate(weights.begin(), weights.end(), 0.0) / static_cast<double>(weights.size());
  std::vector<std::uint32_t> light;
  std::vector<std::uint32_t> heavy;
  for (std::uint32_t index = 0; index < weights.size(); ++index)
    (weights[index] < mean ? light : heavy).push_back(index);
  while (!light.empty() && !heavy.empty()) {
    const std::uint32_t filled = light.back();
    const std::uint32_t giver = heavy.back();
    light.pop_back();
    bands_[filled].keeps = fixed_point(weights[filled] / mean);
    bands_[filled].alias = giver;
    weights[giver] -= mean - weights[filled];
    if (weights[giver] < mean) {
      heavy.pop_back();
      light.push_back(giver);
    }
  }
}

double ZipfRanks::share_of_first(const Band& band, std::uint64_t rank) const {
  return std::pow(static_cast<double>(band.first) / static_cast<double>(rank), skew_);
}

bool ZipfRanks::accepts(const Band& band, std::uint64_t rank, std::uint64_t luck) const {
  return luck <= fixed_point(share_of_first(band, rank));
}

}  // namespace stmexp
