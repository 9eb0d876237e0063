#pragma once

#include <cstdint>
#include <vector>

#include <stmexp/core/random.hpp>

namespace stmexp {

/// Ranks from 1 to `range`, the k-th with a probability proportional to k^-skew, exactly.
///
/// A draw must cost little beside a barrier, and evict nothing. So ranks are grouped in bands that are nearly
/// flat, and whose number grows with the logarithm of the range. Walker's alias method picks a band as if all
/// its ranks were as likely as its first, and rejection corrects that.
class ZipfRanks {
 public:
  ZipfRanks(std::uint64_t range, double skew);

  std::uint64_t draw(Random& random) const {
    for (;;) {
      const auto [slot, height] = random.pair_below(bands_.size(), kOne);
      // By arithmetic, since a branch on a random number would often be mispredicted.
      const std::uint64_t to_alias = std::uint64_t{0} - (height >= bands_[slot].keeps ? 1 : 0);
      const Band& band = bands_[slot ^ ((slot ^ bands_[slot].alias) & to_alias)];
      const std::uint64_t rank = band.first + random.below(band.size);
      const std::uint64_t luck = random.next() >> 32;
      if (luck < band.surely || accepts(band, rank, luck)) [[likely]]
        return rank;
    }
  }

 private:
  /// Probabilities are multiples of its inverse.
  static constexpr std::uint64_t kOne = std::uint64_t{1} << 32;

  struct Band {
    std::uint64_t first;
    std::uint64_t size;
    std::uint32_t surely;  ///< the probability of accepting its last rank
    std::uint32_t keeps;   ///< the probability that its slot gives this band rather than `alias`
    std::uint32_t alias;
  };

  [[nodiscard]] bool accepts(const Band& band, std::uint64_t rank, std::uint64_t luck) const;
  [[nodiscard]] double share_of_first(const Band& band, std::uint64_t rank) const;
  void pair_slots(std::vector<double> weights);

  double skew_;
  std::vector<Band> bands_;
};

}  // namespace stmexp
