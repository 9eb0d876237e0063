#include <stmexp/experiments/report/analysis/comparison.hpp>

#include <algorithm>
#include <unordered_map>

namespace stmexp::analysis {
namespace {

std::optional<std::string_view> only_value(const std::vector<Sample>& samples, const std::string& column) {
  if (samples.empty()) return std::nullopt;
  const std::string_view value = samples.front().row().text(column);
  const bool constant = std::all_of(samples.begin(), samples.end(),
                                    [&](const Sample& sample) { return sample.row().text(column) == value; });
  return constant ? std::optional(value) : std::nullopt;
}

PointPair judge_pair(const Sample& before, const Sample& after) {
  PointPair pair{&before, &after, {}, {}};
  if (before.throughput.median <= 0) return pair;
  const double ratio = after.throughput.median / before.throughput.median;
  const Change direction = ratio > 1 ? Change::faster : Change::slower;
  pair.ratio = ratio;
  pair.interval = ratio_interval(before.values("throughput"), after.values("throughput"));
  if (pair.interval) {
    // The interval is about means. Where an outlier parts them from the medians, it must cover both.
    pair.interval = {std::min(pair.interval->low, ratio), std::max(pair.interval->high, ratio)};
    pair.change = pair.interval->low > 1 || pair.interval->high < 1 ? direction : Change::noise;
  } else if (before.row().modelled() && after.row().modelled()) {
    // The model has no timing noise, but another seed is another sample.
    const bool same_seed = before.row().text("seed") == after.row().text("seed");
    pair.change = ratio == 1 ? Change::same : same_seed ? direction : Change::undecided;
  }
  return pair;
}

}  // namespace

Comparison compare(const Analysis& before, const Analysis& after) {
  std::vector<std::string> columns = before.results().point_columns();
  for (std::string& extra : without(after.results().point_columns(), columns))
    columns.push_back(std::move(extra));

  Comparison comparison;
  for (const std::string& column : columns) {
    const auto first = only_value(before.samples(), column);
    const auto second = only_value(after.samples(), column);
    (first && second && first != second ? comparison.contrasted : comparison.matched).push_back(column);
  }
  std::unordered_map<std::string, const Sample*> partners;
  for (const Sample& sample : after.samples()) partners[sample.row().key(comparison.matched)] = &sample;
  for (const Sample& sample : before.samples()) {
    const auto partner = partners.find(sample.row().key(comparison.matched));
    if (partner != partners.end()) comparison.pairs.push_back(judge_pair(sample, *partner->second));
  }
  comparison.only_before = before.samples().size() - comparison.pairs.size();
  comparison.only_after = after.samples().size() - comparison.pairs.size();
  return comparison;
}

}  // namespace stmexp::analysis
