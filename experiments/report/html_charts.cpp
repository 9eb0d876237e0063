// Charts as inline SVG and CSS, so that the page needs neither gnuplot nor a script.
#include <fmt/core.h>

#include <algorithm>

#include <stmexp/experiments/report/analysis/wording.hpp>
#include <stmexp/experiments/report/html.hpp>

namespace stmexp::report {
namespace {

// The plot area within a view box of 440 by 300.
constexpr double kPlotLeft = 50;
constexpr double kPlotRight = 424;
constexpr double kPlotTop = 34;
constexpr double kPlotBottom = 258;
constexpr double kPlotInset = 8;

/// A shape for each style, so that no line is told by its colour alone.
constexpr std::array<const char*, kMostTraces> kMarkerPaths = {"m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0z",
                                                               "m-3.6-3.6h7.2v7.2h-7.2z",
                                                               "m0-5l4.6 8.2h-9.2z",
                                                               "m0-5l5 5l-5 5l-5-5z",
                                                               "m0 5l4.6-8.2h-9.2z",
                                                               "m0-4.8l4.6 3.3l-1.8 5.4h-5.6l-1.8-5.4z",
                                                               "m-4-4h8l-8 8h8z",
                                                               "m-1.5-4.5h3v3h3v3h-3v3h-3v-3h-3v-3h3z",
                                                               "m5 0l-8.2 4.6v-9.2z",
                                                               "m-5 0l8.2 4.6v-9.2z",
                                                               "m-4-4v8l8-8v8z",
                                                               "m-5-2h10v4h-10z"};

std::string marker(double x, double y, std::size_t style, std::string_view tooltip = "") {
  return fmt::format(R"(<path class="mark" d="M{:.1f} {:.1f}{}">{}</path>)", x, y, kMarkerPaths[style],
                     tooltip.empty() ? "" : element("title", tooltip));
}

std::string line_group(std::size_t style, bool modelled) {
  return fmt::format(R"(<g class="{}" color="{}">)", modelled ? "dashed" : "solid", colour_of(style));
}

double across(const LineChart& chart, double x) {
  return kPlotLeft + kPlotInset + chart.x.position(x) * (kPlotRight - kPlotLeft - 2 * kPlotInset);
}

double down(const LineChart& chart, double y) {
  return kPlotBottom - chart.y.position(y) * (kPlotBottom - kPlotTop);
}

std::string svg_text(double x, double y, const char* css_class, std::string_view text) {
  return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" class="{}">{}</text>)", x, y, css_class, escaped(text));
}

std::string svg_axes(const Panel& panel, const LineChart& chart) {
  std::string svg = svg_text(
      2, 13, "",
      fmt::format("{}, {}{}", chart.quantity, panel.source(), chart.y.logarithmic ? " (log scale)" : ""));
  for (const double tick : chart.y.ticks) {
    const double y = down(chart, tick);
    svg += fmt::format(R"(<path class="grid" d="M{} {:.1f}H{}"/>)", kPlotLeft, y, kPlotRight);
    svg += svg_text(kPlotLeft - 6, y + 4, "end", fmt::format("{:g}", tick / chart.unit));
  }
  for (const double tick : chart.x.ticks) {
    svg += fmt::format(R"(<path class="axis" d="M{:.1f} {}v4"/>)", across(chart, tick), kPlotBottom);
    svg += svg_text(across(chart, tick), kPlotBottom + 18, "middle",
                    fmt::format(fmt::runtime(tick < 1e5 ? "{:g}" : "{:.3g}"), tick));
  }
  svg += fmt::format(R"(<path class="axis" d="M{} {}H{}"/>)", kPlotLeft, kPlotBottom, kPlotRight);
  svg += svg_text((kPlotLeft + kPlotRight) / 2, kPlotBottom + 37, "middle",
                  panel.axis + (chart.x.logarithmic ? " (log scale)" : ""));
  double free_from = 0;
  for (const Boundary& boundary : chart.boundaries) {
    const double x = across(chart, boundary.x);
    svg += fmt::format(R"(<path class="boundary" d="M{:.1f} {}V{}"/>)", x, kPlotTop - 13, kPlotBottom);
    if (x < free_from) continue;
    svg += svg_text(x + 4, kPlotTop - 4, "small", boundary.label);
    free_from = x + 6.5 * static_cast<double>(boundary.label.size());
  }
  return svg;
}

std::string svg_line(const Panel& panel, const LineChart& chart, const ChartLine& line) {
  std::string path;
  std::string marks;
  std::size_t index = 0;
  for (const auto& [at, value, wall] : line.points) {
    const double x = across(chart, at);
    const double y = down(chart, value.median);
    path += fmt::format("{}{:.1f} {:.1f}", path.empty() ? 'M' : 'L', x, y);
    if (index++ % line.marker_interval() != 0 && !wall) continue;
    std::string tooltip =
        fmt::format("{}, {} {:g}: {}", line.label, panel.axis, at, analysis::with_prefix(value.median));
    if (value.count > 1) {
      marks += fmt::format(R"(<path class="interval" d="M{:.1f} {:.1f}h6m-3 0V{:.1f}m-3 0h6"/>)", x - 3,
                           down(chart, value.low), down(chart, value.high));
      tooltip += fmt::format(" ({} to {}, {} confidence)", analysis::with_prefix(value.low),
                             analysis::with_prefix(value.high), analysis::percent(value.confidence));
    }
    if (wall) marks += fmt::format(R"(<circle class="wall" cx="{:.1f}" cy="{:.1f}" r="9"/>)", x, y);
    marks += marker(x, y, line.style, tooltip);
  }
  return fmt::format("{}<path class=\"line\" d=\"{}\"/>{}</g>\n", line_group(line.style, panel.modelled),
                     path, marks);
}

}  // namespace

std::string swatch(std::size_t style, bool modelled) {
  return fmt::format(
      R"(<svg class="swatch" viewBox="0 0 34 14" aria-hidden="true">{}<path class="line" d="M0 7H34"/>{}</g></svg>)",
      line_group(style, modelled), marker(17, 7, style));
}

std::string chart_as_html(const Panel& panel, const LineChart& chart) {
  std::string markup = fmt::format(
      R"(<svg class="chart" viewBox="0 0 440 300" role="img" aria-label="{}">{})",
      escaped(chart.quantity + " by " + panel.axis + " on " + panel.title()), svg_axes(panel, chart));
  std::string legend = element("span", panel.legend + ":", "quiet");
  for (const ChartLine& line : chart.lines) {
    markup += svg_line(panel, chart, line);
    legend += "<span>" + swatch(line.style, panel.modelled) + escaped(line.label) + "</span>";
  }
  markup += "</svg><div class=\"legend\">" + legend + "</div>\n";
  return chart.note.empty() ? markup : markup + element("p", chart.note, "quiet");
}

std::string chart_as_html(const BarChart& chart) {
  double longest = 0;
  for (const Bar& bar : chart.bars) longest = std::max(longest, bar.total());
  const auto fill = [](std::size_t style) {
    return fmt::format(R"(class="fill{}" style="background-color:{})", style % 4, colour_of(style));
  };
  std::string markup = element("p", chart.quantity, "quiet") + "<div class=\"bars\">";
  for (const Bar& bar : chart.bars) {
    markup += element("span", bar.label) + "<div>";
    for (std::size_t part = 0; part < bar.parts.size(); ++part) {
      if (bar.parts[part] <= 0) continue;
      markup += fmt::format(R"(<i {};width:{:.2f}%" title="{}: {}"></i>)", fill(chart.parts[part].second),
                            100 * bar.parts[part] / longest, chart.parts[part].first,
                            analysis::rounded(bar.parts[part]));
    }
    markup += "</div>" + element("span", analysis::rounded(bar.total()), "n") + '\n';
  }
  markup += "</div><div class=\"legend\">";
  for (const auto& [name, style] : chart.parts)
    markup += fmt::format(R"(<span><i {}"></i>{}</span>)", fill(style), name);
  return markup + "</div>\n";
}

}  // namespace stmexp::report
