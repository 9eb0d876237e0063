#include <stmexp/experiments/report/ranking.hpp>

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include <stmexp/experiments/files/text/strings.hpp>
#include <stmexp/experiments/report/analysis/wording.hpp>

namespace stmexp::report {
namespace {

constexpr double kUselessReach = 100;

/// The points of a panel at one place on its axis.
class Field {
 public:
  Field(const Panel& panel, const analysis::Sample& where) : panel_(panel), place_(panel.place_of(where)) {
    for (const Trace& trace : panel.traces) {
      for (const analysis::Sample* point : trace.points) {
        if (panel.x_of(*point) != panel.x_of(where)) continue;
        points_.push_back(point);
        traces_[point] = &trace;
      }
    }
  }

  [[nodiscard]] std::string ranking(analysis::Stopping stopping) const {
    if (points_.size() < 2) return "";
    const analysis::Ranking ranking = rank_by_rounds(points_, stopping);
    return (panel_.modelled ? modelled_text(ranking) : measured_text(ranking, stopping)) + "." +
           starvation_of(ranking.leader);
  }

 private:
  [[nodiscard]] std::string name_of(const analysis::Sample* point) const {
    return "'" + traces_.at(point)->label + "'";
  }

  [[nodiscard]] std::string opening(const analysis::Sample* leader) const {
    return fmt::format("At {}, the fastest {} is {}", place_, panel_.legend, name_of(leader));
  }

  /// Seeds are no rounds, and the model has no drift for a ratio to cancel.
  [[nodiscard]] std::string modelled_text(const analysis::Ranking& ranking) const {
    const analysis::Estimate& best = ranking.leader->throughput;
    const analysis::Sample* second = ranking.behind.front().first;
    const analysis::Sample* last = ranking.behind.back().first;
    if (best.low <= last->throughput.high) return fmt::format("At {}, all are level with each other", place_);
    std::string text = opening(ranking.leader);
    if (best.low <= second->throughput.high) text += fmt::format(" (level with {})", name_of(second));
    if (last->throughput.median <= 0) return text;
    return text + fmt::format(", with {} times the throughput of the slowest, {}",
                              analysis::rounded(best.median / last->throughput.median), name_of(last));
  }

  [[nodiscard]] std::string measured_text(const analysis::Ranking& ranking,
                                          analysis::Stopping stopping) const {
    std::vector<std::string> slower;
    std::vector<std::string> open;
    std::size_t rounds = SIZE_MAX;
    for (const auto& [other, ratio] : ranking.behind) {
      rounds = std::min(rounds, ratio.rounds);
      std::string text = ratio.value ? analysis::rounded(*ratio.value) + " times " + name_of(other)
                                     : name_of(other) + " (no ratio)";
      if (ratio.interval && ratio.reach() > kUselessReach) {
        text += " (too few rounds)";
      } else if (ratio.interval)
        text += fmt::format(" ({} to {})", analysis::rounded(ratio.interval->low),
                            analysis::rounded(ratio.interval->high));
      (ratio.is_above_one() ? slower : open).push_back(std::move(text));
    }
    const std::string basis = fmt::format(
        "Ratios are within a round, over {}, with 95% intervals{}", counted(rounds, "round"),
        !open.empty() && stopping == analysis::Stopping::fixed ? "; `repetitions = auto` narrows them" : "");
    if (open.empty()) return fmt::format("{}, with {}. {}", opening(ranking.leader), join(slower), basis);
    return fmt::format("At {}, no {} is shown to be the fastest. {} leads{}; within the noise, it has {}. {}",
                       place_, panel_.legend, name_of(ranking.leader),
                       slower.empty() ? "" : ", with " + join(slower), join(open), basis);
  }

  [[nodiscard]] std::string starvation_of(const analysis::Sample* leader) const {
    const analysis::Curve* curve = traces_.at(leader)->curve;
    return curve == nullptr || curve->starvation.empty()
               ? ""
               : " But " + name_of(leader) + " lets some of the work starve.";
  }

  const Panel& panel_;
  std::string place_;
  analysis::Series points_;
  std::map<const analysis::Sample*, const Trace*> traces_;
};

}  // namespace

std::string ranking_of(const Panel& panel, analysis::Stopping stopping) {
  const analysis::Sample* first = panel.traces.front().points.front();
  const analysis::Sample* last = first;
  for (const Trace& trace : panel.traces) {
    if (panel.x_of(*trace.points.front()) < panel.x_of(*first)) first = trace.points.front();
    if (panel.x_of(*trace.points.back()) > panel.x_of(*last)) last = trace.points.back();
  }
  const std::string start =
      panel.axis == "threads" || first == last ? "" : Field(panel, *first).ranking(stopping);
  return std::string(trim(start + " " + Field(panel, *last).ranking(stopping)));
}

}  // namespace stmexp::report
