#pragma once

#include <cstdint>
#include <vector>

#include <stmexp/core/random.hpp>
#include <stmexp/experiments/workloads/zipf.hpp>

namespace stmexp {

using Key = std::uint64_t;

/// Keys in [0, range): uniform, or the k-th most popular with a probability proportional to k^-skew.
class KeyDistribution {
 public:
  KeyDistribution(Key range, double skew);

  Key draw(Random& random) const { return uniform_ ? random.below(range_) : draw_skewed(random); }

  /// Popular keys are scattered over the range, so that they are not all at the front of a list.
  [[nodiscard]] Key key_of_rank(std::uint64_t rank) const;

 private:
  Key draw_skewed(Random& random) const;

  Key range_;
  bool uniform_;
  Key step_;
  Key fraction_ = 0;  ///< step / range in 2^-64ths, rounded up
  ZipfRanks ranks_;
};

/// `count` different keys below `range`, in random order.
std::vector<Key> distinct_keys(std::uint64_t count, Key range, Random random);

}  // namespace stmexp
