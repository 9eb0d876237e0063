#include <stmexp/experiments/report/panels.hpp>

#include <fmt/core.h>

#include <algorithm>
#include <unordered_map>
#include <unordered_set>

#include <stmexp/experiments/files/text/strings.hpp>
#include <stmexp/experiments/report/analysis/wording.hpp>
#include <stmexp/experiments/report/ranking.hpp>

namespace stmexp::report {
namespace {

using analysis::Sample;
using analysis::Series;
using Names = std::vector<std::string>;

/// As many as there are colours. Only protocols and clocks go beyond it.
constexpr std::size_t kComfortableTraces = 8;
constexpr std::size_t kSweptValues = 3;

const Row& row_of(const Trace& trace) {
  return trace.points.front()->row();
}

/// Whether it has two values, not counting traces to which it does not apply.
bool varies(const std::vector<Trace>& traces, const std::string& column) {
  std::string_view first;
  return std::any_of(traces.begin(), traces.end(), [&](const Trace& trace) {
    const std::string_view value = row_of(trace).text(column);
    if (first.empty()) first = value;
    return !value.empty() && value != first;
  });
}

std::size_t largest_group(const std::vector<Trace>& traces, const Names& columns) {
  std::unordered_map<std::string, std::size_t> sizes;
  std::size_t largest = 0;
  for (const Trace& trace : traces) largest = std::max(largest, ++sizes[row_of(trace).key(columns)]);
  return largest;
}

/// The columns that tell panels apart: all but those that fit into one chart together.
Names separating_columns(const std::vector<Trace>& traces, const Names& varying) {
  Names separating = analysis::without(varying, {"machine", "source", "workload"});
  Names candidates = separating;
  const auto is_main = [](const std::string& column) { return column == "protocol" || column == "clock"; };
  std::stable_partition(candidates.begin(), candidates.end(), is_main);
  separating.insert(separating.end(), {"machine", "source", "workload"});
  std::size_t size = 1;
  for (const std::string& column : candidates) {
    Names fewer = analysis::without(separating, {column});
    const std::size_t grown = largest_group(traces, fewer);
    if (size > 1 && grown > std::max(size, is_main(column) ? kMostTraces : kComfortableTraces)) continue;
    separating = std::move(fewer);
    size = grown;
  }
  return separating;
}

std::string trend_of(const Panel& panel, const Series& points) {
  const Sample& first = *points.front();
  const Sample& last = *points.back();
  const Sample& peak = *analysis::find_wall(points).peak;
  const auto at = [&](const Sample& point) {
    return fmt::format("{} at {}", analysis::with_prefix(point.throughput.median),
                       point.row().text(panel.axis));
  };
  std::string text = fmt::format("{} commits/s at {}", analysis::with_prefix(first.throughput.median),
                                 panel.place_of(first));
  if (&first != &last) text += " and " + at(last);
  if (peak.throughput.low > 1.05 * std::max(first.throughput.high, last.throughput.high)) {
    text += ", with a peak of " + at(peak);
  }
  const auto before = first.per_commit("coherence_misses");
  const auto after = last.per_commit("coherence_misses");
  if (before && after && &first != &last) {
    text += fmt::format("; coherence misses per commit go from {} to {}", analysis::rounded(*before),
                        analysis::rounded(*after));
  }
  return text + ".";
}

/// `shown` are the columns worth naming, in a label if they vary within the panel and else in its title.
void describe(Panel& panel, const Names& shown) {
  const Row& row = row_of(panel.traces.front());
  panel.machine = row.text("machine");
  panel.modelled = row.modelled();
  Names legend;
  for (const std::string& column : shown) {
    if (varies(panel.traces, column)) legend.push_back(column);
  }
  if (legend.empty()) legend.emplace_back("clock");
  panel.legend = printable(join(legend, " / "));

  Names settings;
  for (const std::string& column : analysis::without(shown, legend)) {
    std::string_view value;
    for (const Trace& trace : panel.traces) value = std::max(value, row_of(trace).text(column));
    if (value.empty() || column == "machine" || column == "source") continue;
    settings.push_back(column == "workload" || column == "protocol" ? std::string(value)
                       : column == "threads" ? analysis::threads_text(row.number(column).value_or(0))
                                             : fmt::format("{} {}", column, value));
  }
  panel.settings = printable(join(settings));

  for (Trace& trace : panel.traces) {
    Names values = row_of(trace).cells(legend);
    std::erase(values, "");
    trace.label = printable(join(values, " / "));
    trace.finding = printable(trace.curve != nullptr ? trace.curve->sentence : trend_of(panel, trace.points));
  }
}

void add_panels(std::vector<Panel>& panels, std::vector<Trace> traces, const std::string& axis,
                const Names& point_columns) {
  Names varying;
  Names shown;
  for (const std::string& column : analysis::without(point_columns, {axis})) {
    const bool differs = varies(traces, column);
    if (differs) varying.push_back(column);
    if (differs || column == "workload" || column == "protocol" || column == "clock" || column == "threads") {
      shown.push_back(column);
    }
  }
  const Names separating = separating_columns(traces, varying);
  const std::size_t first_new = panels.size();
  std::unordered_map<std::string, std::size_t> open;
  for (Trace& trace : traces) {
    const auto [entry, is_new] = open.try_emplace(row_of(trace).key(separating));
    if (is_new || panels[entry->second].traces.size() == kMostTraces) {
      entry->second = panels.size();
      panels.emplace_back().axis = axis;
    }
    panels[entry->second].traces.push_back(std::move(trace));
  }
  for (std::size_t index = first_new; index < panels.size(); ++index) describe(panels[index], shown);
}

/// The series along a parameter, if it is swept. Where threads are swept too, only those with the most.
std::vector<Trace> parameter_traces(const analysis::Analysis& analysis, const std::string& column,
                                    bool threads_swept) {
  const std::vector<Sample>& samples = analysis.samples();
  std::unordered_set<std::string_view> values;
  std::unordered_map<std::string_view, double> most_threads;
  for (const Sample& sample : samples) {
    if (!sample.row().number(column)) continue;
    values.insert(sample.row().text(column));
    double& most = most_threads[sample.row().text("machine")];
    most = std::max(most, sample.threads);
  }
  std::vector<Trace> traces;
  if (values.size() < kSweptValues) return traces;
  for (Series& points : series_along(column, samples, analysis.results().point_columns())) {
    const Sample& first = *points.front();
    if (threads_swept && first.threads < most_threads.at(first.row().text("machine"))) continue;
    traces.emplace_back().points = std::move(points);
  }
  return traces;
}

void assign_styles(std::vector<Panel>& panels) {
  std::unordered_map<std::string, std::unordered_map<std::string, std::size_t>> styles;
  for (const Panel& panel : panels) {
    auto& known = styles[panel.legend];
    for (const Trace& trace : panel.traces) known.try_emplace(trace.label, known.size());
  }
  for (Panel& panel : panels) {
    const auto& known = styles.at(panel.legend);
    for (std::size_t index = 0; index < panel.traces.size(); ++index) {
      Trace& trace = panel.traces[index];
      trace.style = known.size() <= kMostTraces ? known.at(trace.label) : index;
    }
  }
}

}  // namespace

std::string Panel::title() const {
  return fmt::format("{} ({}): {}", printable(machine), source(), settings);
}

std::string Panel::place_of(const Sample& sample) const {
  return axis == "threads" ? analysis::threads_text(sample.threads)
                           : fmt::format("{} {}", axis, sample.row().text(axis));
}

std::vector<Panel> make_panels(const analysis::Analysis& analysis) {
  const Names columns = analysis.results().point_columns();
  const auto& curves = analysis.curves();
  const bool threads_swept = std::any_of(curves.begin(), curves.end(), [](const analysis::Curve& curve) {
    return curve.points.size() >= kSweptValues;
  });

  std::vector<Panel> by_parameter;
  Names axes;
  for (const std::string& column : columns) {
    if (column.find('.') == std::string::npos) continue;
    std::vector<Trace> traces = parameter_traces(analysis, column, threads_swept);
    if (traces.empty()) continue;
    axes.push_back(column);
    add_panels(by_parameter, std::move(traces), column, columns);
  }

  std::vector<Trace> traces;
  for (const analysis::Curve& curve : curves) {
    const auto applies = [&](const std::string& axis) {
      return curve.evidence->row().number(axis).has_value();
    };
    if (threads_swept || std::none_of(axes.begin(), axes.end(), applies)) {
      traces.push_back({"", 0, curve.points, &curve, ""});
    }
  }
  std::vector<Panel> panels;
  add_panels(panels, std::move(traces), "threads", columns);
  std::move(by_parameter.begin(), by_parameter.end(), std::back_inserter(panels));
  std::stable_partition(panels.begin(), panels.end(), [](const Panel& panel) {
    return std::any_of(panel.traces.begin(), panel.traces.end(),
                       [](const Trace& trace) { return trace.points.size() >= kSweptValues; });
  });
  assign_styles(panels);
  for (Panel& panel : panels)
    panel.ranking = ranking_of(panel, analysis::stopping_of(analysis.results().manifest));
  return panels;
}

std::string printable(std::string_view text) {
  std::string plain(text);
  std::replace_if(
      plain.begin(), plain.end(), [](unsigned char letter) { return letter < ' ' || letter == 0x7f; }, ' ');
  return plain;
}

}  // namespace stmexp::report
