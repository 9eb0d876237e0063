#include <stmexp/experiments/workloads/keys.hpp>

#include <algorithm>
#include <numeric>
#include <unordered_set>

namespace stmexp {

__extension__ using Wide = unsigned __int128;

KeyDistribution::KeyDistribution(Key range, double skew)
    : range_(range),
      uniform_(skew == 0),
      step_(static_cast<Key>(0.618 * static_cast<double>(range)) + 1),
      ranks_(range, skew) {
  // A step that shares no factor with the range visits every key once.
  while (std::gcd(step_, range_) != 1) ++step_;
  fraction_ = static_cast<Key>((Wide{step_ % range_} << 64) / range_) + 1;
}

Key KeyDistribution::key_of_rank(std::uint64_t rank) const {
  // rank * step mod range. A division costs as much as a barrier; the fraction is exact while rank * range
  // fits.
  return static_cast<Key>(range_ >> 32 == 0 ? Wide{rank * fraction_} * range_ >> 64
                                            : Wide{rank} * step_ % range_);
}

Key KeyDistribution::draw_skewed(Random& random) const {
  return key_of_rank(ranks_.draw(random));
}

std::vector<Key> distinct_keys(std::uint64_t count, Key range, Random random) {
  // Floyd's sampling takes one draw a key even when nearly all keys are wanted; its order needs shuffling.
  std::unordered_set<Key> taken(count);
  std::vector<Key> keys;
  keys.reserve(count);
  for (Key largest = range - count; largest < range; ++largest) {
    const Key key = random.below(largest + 1);
    keys.push_back(taken.contains(key) ? largest : key);
    taken.insert(keys.back());
    std::swap(keys.back(), keys[random.below(keys.size())]);
  }
  return keys;
}

}  // namespace stmexp
