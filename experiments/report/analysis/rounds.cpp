#include <stmexp/experiments/report/analysis/rounds.hpp>

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <unordered_map>

#include <stmexp/experiments/files/text/csv.hpp>
#include <stmexp/experiments/files/text/strings.hpp>

namespace stmexp::analysis {
namespace {

/// 0 if a value is.
double geometric_mean(const std::vector<double>& values) {
  double logs = 0;
  for (const double value : values) logs += std::log(value);
  return std::exp(logs / static_cast<double>(values.size()));
}

Ratio mean_ratio(const std::vector<double>& ratios, double risk, Stopping stopping) {
  const auto is_usable = [](double ratio) { return ratio > 0 && std::isfinite(ratio); };
  if (ratios.empty() || !std::all_of(ratios.begin(), ratios.end(), is_usable)) return {ratios.size(), {}, {}};
  return {ratios.size(), geometric_mean(ratios), geometric_mean_interval(ratios, risk, stopping)};
}

std::vector<double> ratios_by_round(const Sample& above, const Sample& below) {
  std::unordered_map<std::string_view, double> by_round;
  for (const Row* row : below.rows) by_round[row->text("repetition")] = row->number("throughput").value_or(0);
  std::vector<double> ratios;
  for (const Row* row : above.rows) {
    const auto other = by_round.find(row->text("repetition"));
    if (other != by_round.end()) ratios.push_back(row->number("throughput").value_or(0) / other->second);
  }
  return ratios;
}

/// The point columns that say what work is done, and where.
std::vector<std::string> columns_of_the_work(std::vector<std::string> columns, std::string_view workload) {
  const std::string own = std::string(workload) + ".";
  std::erase_if(columns, [&](const std::string& name) {
    return name != "machine" && name != "workload" && name != "threads" && !name.starts_with(own);
  });
  return columns;
}

/// "protocol tl2, clock gv5": the settings of `row` in which `other` differs.
std::string own_settings(const Row& row, const Row& other, const std::vector<std::string>& columns) {
  std::vector<std::string> settings;
  for (const std::string& column : columns) {
    const std::string_view value = row.text(column);
    if (!value.empty() && value != other.text(column))
      settings.push_back(fmt::format("{} {}", column, value));
  }
  return join(settings);
}

}  // namespace

double Ratio::reach() const {
  return interval ? std::sqrt(interval->high / interval->low) - 1 : std::numeric_limits<double>::infinity();
}

Ranking rank_by_rounds(Series field, Stopping stopping) {
  std::unordered_map<const Sample*, std::pair<double, double>> speeds;
  for (const Sample* sample : field)
    speeds[sample] = {geometric_mean(sample->values("throughput")), sample->throughput.median};
  std::stable_sort(field.begin(), field.end(),
                   [&](const Sample* a, const Sample* b) { return speeds[a] > speeds[b]; });
  // Any pair could have ended up here, so the risk is shared among them all.
  const auto count = static_cast<double>(field.size());
  const double risk = kRankingRisk / std::max(1.0, count * (count - 1) / 2);
  Ranking ranking{field.front(), {}};
  for (auto other = field.begin() + 1; other != field.end(); ++other) {
    ranking.behind.emplace_back(*other,
                                mean_ratio(ratios_by_round(*ranking.leader, **other), risk, stopping));
  }
  return ranking;
}

Stopping stopping_of(const Manifest& manifest) {
  return manifest.open_ended() ? Stopping::any_time : Stopping::fixed;
}

std::vector<Ranking> rankings(const Results& results, const std::vector<Sample>& samples) {
  const std::vector<std::string> columns = results.point_columns();
  std::vector<Series> fields;
  std::unordered_map<std::string, std::size_t> positions;
  for (const Sample& sample : samples) {
    const Row& row = sample.row();
    if (row.modelled()) continue;
    const auto [position, is_new] =
        positions.try_emplace(row.key(columns_of_the_work(columns, row.text("workload"))), fields.size());
    if (is_new) fields.emplace_back();
    fields[position->second].push_back(&sample);
  }
  std::vector<Ranking> ranked;
  ranked.reserve(fields.size());
  for (Series& field : fields)
    ranked.push_back(rank_by_rounds(std::move(field), stopping_of(results.manifest)));
  return ranked;
}

double widest_reach(const Results& results, const std::vector<Sample>& samples) {
  double widest = 0;
  const auto consider = [&](const Ratio& ratio) {
    if (ratio.value || ratio.rounds == 0) widest = std::max(widest, ratio.reach());
  };
  for (const Ranking& ranking : rankings(results, samples)) {
    for (const auto& [other, ratio] : ranking.behind) consider(ratio);
    if (ranking.behind.empty())
      consider(mean_ratio(ranking.leader->values("throughput"), kRankingRisk, stopping_of(results.manifest)));
  }
  return widest;
}

std::string ratio_table(const Results& results, const std::vector<Sample>& samples) {
  const std::vector<std::string> columns = results.point_columns();
  std::vector<std::string> header = columns;
  header.insert(header.end(), {"fastest", "rounds", "ratio", "ratio_low", "ratio_high", "verdict"});
  std::string text = csv_record(header);
  const auto cell = [](double value, bool known) { return known ? fmt::format("{:.6g}", value) : ""; };
  for (const Ranking& ranking : rankings(results, samples)) {
    for (const auto& [other, ratio] : ranking.behind) {
      std::vector<std::string> cells = other->row().cells(columns);
      const Interval bounds = ratio.interval.value_or(Interval{});
      cells.insert(
          cells.end(),
          {own_settings(ranking.leader->row(), other->row(), columns), std::to_string(ratio.rounds),
           cell(ratio.value.value_or(0), ratio.value.has_value()),
           cell(bounds.low, ratio.interval.has_value()), cell(bounds.high, ratio.interval.has_value()),
           ratio.is_above_one() ? "slower"
           : ratio.interval     ? "within noise"
                                : "undecided"});
      text += csv_record(cells);
    }
  }
  return text;
}

}  // namespace stmexp::analysis
