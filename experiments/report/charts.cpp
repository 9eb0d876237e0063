#include <stmexp/experiments/report/charts.hpp>

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <set>

#include <stmexp/core/statistics.hpp>
#include <stmexp/experiments/report/analysis/wording.hpp>

namespace stmexp::report {
namespace {

using analysis::Sample;

void mark_boundaries(LineChart& chart, const Panel& panel, const analysis::HardwareFacts& machine) {
  if (panel.axis != "threads") return;
  std::set<std::string> placements;
  for (const Trace& trace : panel.traces) placements.emplace(trace.points.front()->row().text("placement"));
  const auto mark = [&](std::size_t threads, std::string label) {
    const auto x = static_cast<double>(threads);
    const bool taken = !chart.boundaries.empty() && chart.boundaries.back().x >= x;
    if (x >= chart.x.low && x < chart.x.high && !taken) chart.boundaries.push_back({x, std::move(label)});
  };

  if (placements.contains("compact") && machine.placements.contains("compact")) {
    const std::vector<analysis::CpuPlace>& seats = machine.placements.at("compact").threads;
    std::set<unsigned> packages;
    for (std::size_t thread = 0; thread < seats.size(); ++thread) {
      if (packages.insert(seats[thread].package).second && thread > 0) {
        mark(thread, fmt::format("{} sockets", packages.size()));
      }
    }
    if (placements.size() > 1 && packages.size() > 1)
      chart.note = "Socket boundaries are those of compact placement.";
  } else if (machine.packages > 1) {
    chart.note = placements.contains("scatter")
                     ? fmt::format("Threads go round all {} sockets from the start.", machine.packages)
                     : "Threads are not pinned to sockets.";
  }
  if (machine.cores < machine.pus) mark(machine.cores, "SMT");
  mark(machine.pus, "oversubscribed");
}

/// `value` gives a sample's Estimate, or nothing.
template <class Value>
std::optional<LineChart> line_chart(const Panel& panel, const analysis::HardwareFacts& machine, Value value,
                                    bool of_throughput) {
  LineChart chart;
  std::vector<double> xs;
  std::vector<double> ys;
  for (const Trace& trace : panel.traces) {
    ChartLine line{trace.label, trace.style, {}};
    for (const Sample* point : trace.points) {
      const std::optional<analysis::Estimate> y = value(*point);
      if (!y) continue;
      line.points.push_back(
          {panel.x_of(*point), *y, of_throughput && trace.curve != nullptr && trace.curve->wall.at == point});
      xs.push_back(panel.x_of(*point));
      ys.insert(ys.end(), {y->low, y->high});
    }
    if (!line.points.empty()) chart.lines.push_back(std::move(line));
  }
  if (chart.lines.empty()) return std::nullopt;
  chart.x = swept_scale(std::move(xs));
  chart.y = value_scale(ys, of_throughput);
  mark_boundaries(chart, panel, machine);
  return chart;
}

/// At the most threads, or at both ends of a parameter.
template <std::size_t Count>
std::optional<BarChart> bar_chart(const Panel& panel, std::string quantity, const std::string& prefix,
                                  const std::array<std::string_view, Count>& names) {
  std::vector<const Sample*> samples;
  BarChart chart{std::move(quantity), {}, {}};
  for (const Trace& trace : panel.traces) {
    analysis::Series ends = {trace.points.back()};
    if (panel.axis != "threads" && trace.points.size() > 1) ends.insert(ends.begin(), trace.points.front());
    for (const Sample* end : ends) {
      if (!end->per_commit(prefix + std::string(names.front()))) continue;
      samples.push_back(end);
      chart.bars.push_back({trace.label, {}});
    }
  }
  if (samples.empty()) return std::nullopt;

  const auto place = [&](const Sample* sample) { return printable(sample->row().text(panel.axis)); };
  if (std::all_of(samples.begin(), samples.end(),
                  [&](auto* one) { return place(one) == place(samples[0]); })) {
    chart.quantity += " at " + (panel.axis == "threads" ? analysis::threads_text(samples[0]->threads)
                                                        : panel.axis + " " + place(samples[0]));
  } else {
    chart.quantity += " (in brackets: " + panel.axis + ")";
    for (std::size_t bar = 0; bar < samples.size(); ++bar)
      chart.bars[bar].label += " (" + place(samples[bar]) + ")";
  }
  for (std::size_t part = 0; part < Count; ++part) {
    const auto value = [&](const Sample* sample) {
      return sample->per_commit(prefix + std::string(names[part])).value_or(0);
    };
    if (std::none_of(samples.begin(), samples.end(), [&](auto* sample) { return value(sample) > 0; }))
      continue;
    chart.parts.emplace_back(names[part], part);
    for (std::size_t bar = 0; bar < samples.size(); ++bar)
      chart.bars[bar].parts.push_back(value(samples[bar]));
  }
  return chart.parts.empty() ? std::nullopt : std::optional(std::move(chart));
}

}  // namespace

double Bar::total() const {
  return std::accumulate(parts.begin(), parts.end(), 0.0);
}

LineChart throughput_chart(const Panel& panel, const analysis::HardwareFacts& machine) {
  LineChart chart = *line_chart(
      panel, machine, [](const Sample& point) { return std::optional(point.throughput); }, true);
  chart.unit = chart.y.high >= 1e6 ? 1e6 : chart.y.high >= 1e3 ? 1e3 : 1;
  chart.quantity = chart.unit == 1e6   ? "million commits/s"
                   : chart.unit == 1e3 ? "thousand commits/s"
                                       : "commits/s";
  return chart;
}

std::optional<LineChart> misses_chart(const Panel& panel, const analysis::HardwareFacts& machine) {
  const auto misses = [](const Sample& point) -> std::optional<analysis::Estimate> {
    const std::vector<double> rates = point.rates("coherence_misses");
    return rates.empty() ? std::nullopt : std::optional(analysis::estimate(rates));
  };
  std::optional<LineChart> chart = line_chart(panel, machine, misses, false);
  if (chart) chart->quantity = "coherence misses per commit";
  return chart;
}

std::optional<BarChart> roles_chart(const Panel& panel) {
  return bar_chart(panel, "coherence misses per commit", "misses_", analysis::kRoleNames);
}

std::optional<BarChart> aborts_chart(const Panel& panel) {
  return bar_chart(panel, "aborts per commit", "aborts_", kAbortCauseNames);
}

Table points_table(const Panel& panel, const std::vector<std::string>& columns) {
  const auto some_point = [&](const auto& holds) {
    return std::any_of(panel.traces.begin(), panel.traces.end(), [&](const Trace& trace) {
      return std::any_of(trace.points.begin(), trace.points.end(), holds);
    });
  };
  const bool repeated = some_point([](const Sample* point) { return point->rows.size() > 1; });
  Table table{{panel.legend, panel.axis, "commits/s"}, {}};
  if (repeated) table.header.emplace_back("spread");
  std::vector<std::string> present;
  for (const std::string& column : columns) {
    if (!some_point([&](const Sample* point) { return point->per_commit(column).has_value(); })) continue;
    present.push_back(column);
    table.header.push_back(printable(column));
  }

  for (const Trace& trace : panel.traces) {
    for (const Sample* point : trace.points) {
      const analysis::Estimate& speed = point->throughput;
      std::vector<std::string> cells = {point == trace.points.front() ? trace.label : "",
                                        std::string(point->row().text(panel.axis)),
                                        analysis::with_prefix(speed.median)};
      if (repeated) {
        cells.push_back(
            speed.count < 2 ? "-" : (speed.noisy() ? "noisy ±" : "±") + analysis::percent(speed.spread()));
      }
      for (const std::string& column : present) {
        const std::optional<double> rate = point->per_commit(column);
        cells.push_back(rate ? analysis::rounded(*rate) : "-");
      }
      table.rows.push_back(std::move(cells));
    }
  }
  return table;
}

std::vector<std::string> named_counters(const Results& results) {
  return analysis::without(results.counter_columns(),
                           {"coherence_misses", "remote_misses", "misses_clock", "misses_metadata",
                            "misses_data", "misses_other", "cpu_seconds", "involuntary_switches"});
}

}  // namespace stmexp::report
