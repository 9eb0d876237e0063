#include <stmexp/experiments/report/gnuplot_script.hpp>

#include <fmt/core.h>

#include <algorithm>

#include <stmexp/experiments/files/text/strings.hpp>

namespace stmexp::report {
namespace {

/// gnuplot runs what stands between backticks and expands what follows '@', so both are written in octal.
/// Single quotes would not do: its scanner misreads a doubled one at the start of a string.
std::string gnuplot_string(std::string_view text) {
  std::string literal = "\"";
  for (const char letter : printable(text)) {
    if (letter == '"' || letter == '\\') literal += '\\';
    literal += letter == '`' ? "\\140" : letter == '@' ? "\\100" : std::string(1, letter);
  }
  return literal + '"';
}

/// The label of a tic is a format.
std::string tic_string(std::string_view text) {
  std::string doubled;
  for (const char letter : text) doubled.append(letter == '%' ? 2 : 1, letter);
  return gnuplot_string(doubled);
}

/// In as many lines as it takes to fit the figure.
std::string title_string(const Panel& panel) {
  constexpr std::size_t kTitleWidth = 56;
  const std::string title = panel.title();
  std::vector<std::string> lines(1);
  for (const std::string_view piece : split(title, ',')) {
    if (!lines.back().empty()) lines.back() += ',';
    if (!lines.back().empty() && lines.back().size() + piece.size() > kTitleWidth) lines.emplace_back();
    lines.back() += piece;
  }
  for (std::string& line : lines) line = gnuplot_string(trim(line));
  return join(lines, R"(."\n".)");
}

/// Open for modelled points and filled for measured ones, as far as gnuplot has both.
int point_type(std::size_t style, bool modelled) {
  constexpr std::array<int, 6> kOpen = {6, 4, 8, 12, 10, 14};
  constexpr std::array<int, 6> kLater = {2, 1, 3, 6, 4, 8};
  const int type = style < kOpen.size() ? kOpen[style] : kLater[style - kOpen.size()];
  return modelled || type < 4 ? type : type + 1;
}

std::string script_start(const std::string& name, const Panel& panel) {
  return script_heading(name) + fmt::format(R"(
# To restyle it, edit a copy and run gnuplot on that in this folder.
reset
set encoding utf8
name = "{0}"
data = "{0}.dat"
set title {1} noenhanced
set border 3 linewidth 0.8
set tics nomirror out scale 0.6
set key outside right top Left reverse samplen 2.5 spacing 1.15 noenhanced
)",
                                            name, title_string(panel));
}

std::string script_end(const std::vector<std::string>& plots, double inches_high) {
  return fmt::format(R"(
set terminal svg size 720,{0:.0f} dynamic font "Helvetica,Arial,sans-serif,14" noenhanced background "white"
set output name.".svg"
plot {2}

set terminal pdfcairo size 6in,{1:.2f}in font "Helvetica,14" noenhanced
set output name.".pdf"
replot
unset output
)",
                     inches_high * 120, inches_high, join(plots, ", \\\n     "));
}

std::string axes_of(const Panel& panel, const LineChart& chart) {
  std::vector<std::string> ticks;
  ticks.reserve(chart.x.ticks.size());
  for (const double tick : chart.x.ticks) ticks.push_back(fmt::format("{}", tick));
  const Scale& x = chart.x;
  const double margin = x.high > x.low ? (x.high - x.low) * 0.03 : 1;
  std::string text =
      fmt::format("set xlabel {} noenhanced\nset ylabel {} noenhanced\n", gnuplot_string(panel.axis),
                  gnuplot_string(chart.quantity + ", " + panel.source()));
  if (x.logarithmic) text += "set logscale x\n";
  if (chart.y.logarithmic) text += "set logscale y\n";
  text += fmt::format("set xrange [{:.8g}:{:.8g}]\nset xtics ({})\nset format x \"%.10g\"\n",
                      x.logarithmic ? x.low / 1.15 : x.low - margin,
                      x.logarithmic ? x.high * 1.15 : x.high + margin, join(ticks));
  return text +
         fmt::format("unit = {:g}\nset yrange [{:.8g}/unit:{:.8g}/unit]\nset format y \"%.10g\"\n",
                     chart.unit, chart.y.low, chart.y.high) +
         "set grid ytics linetype 1 linecolor rgb \"#E4E4E4\" linewidth 0.6\n";
}

}  // namespace

std::string script_heading(const std::string& name) {
  return "# " + name + ".gp, which stmexp writes anew with each report.";
}

Figure line_figure(const std::string& name, const Panel& panel, const LineChart& chart) {
  Figure figure{name, script_start(name, panel) + axes_of(panel, chart), "# " + panel.title() + '\n'};
  figure.script += "set key title " + gnuplot_string(panel.legend) + " noenhanced\n";
  for (const Boundary& boundary : chart.boundaries) {
    figure.script += fmt::format(
        "set arrow from {0}, graph 0 to {0}, graph 1 nohead dashtype 3 linecolor rgb \"#999999\" back\n"
        "set label {1} at {0}, graph 1 offset 0.4,-0.5 font \",11\" textcolor rgb \"#666666\"\n",
        boundary.x, gnuplot_string(boundary.label));
  }

  std::vector<std::string> plots;
  for (std::size_t index = 0; index < chart.lines.size(); ++index) {
    const ChartLine& line = chart.lines[index];
    figure.data += fmt::format("# {}\n# {} median low high repetitions\n", line.label, printable(panel.axis));
    for (const auto& [x, y, wall] : line.points) {
      figure.data += fmt::format("{} {:.8g} {:.8g} {:.8g} {}\n", x, y.median, y.low, y.high, y.count);
    }
    figure.data += "\n\n";
    figure.script += fmt::format(
        "set style line {} linecolor rgb \"{}\" linewidth 2 dashtype {} pointtype {} pointsize 0.8 "
        "pointinterval {}\n",
        index + 1, colour_of(line.style), panel.modelled ? "(8,4)" : "solid",
        point_type(line.style, panel.modelled), line.marker_interval());
    plots.push_back(fmt::format("data index {} using 1:($2/unit) with linespoints linestyle {} title {}",
                                index, index + 1, gnuplot_string(line.label)));
    if (std::any_of(line.points.begin(), line.points.end(),
                    [](const auto& point) { return point.y.count > 1; })) {
      plots.push_back(fmt::format(
          "data index {} using 1:($3/unit):(0):(($4-$3)/unit) with vectors heads size screen 0.005,90 fixed "
          "linecolor rgb \"{}\" notitle",
          index, colour_of(line.style)));
    }
  }
  figure.script += script_end(plots, 3.6);
  return figure;
}

Figure bar_figure(const std::string& name, const Panel& panel, const BarChart& chart) {
  Figure figure{name, script_start(name, panel), "# " + panel.title() + "\n# bar"};
  std::vector<std::string> plots;
  for (std::size_t part = 0; part < chart.parts.size(); ++part) {
    const auto& [part_name, style] = chart.parts[part];
    figure.data += ' ' + part_name;
    plots.push_back(
        fmt::format("data using (0):1:(upto({})):(upto({})):($1-0.35):($1+0.35) with boxxyerror fillcolor "
                    "rgb \"{}\" title {}",
                    part + 1, part + 2, colour_of(style), gnuplot_string(part_name)));
  }
  std::vector<std::string> tics;
  for (std::size_t bar = 0; bar < chart.bars.size(); ++bar) {
    figure.data += fmt::format("\n{}", bar + 1);
    for (const double value : chart.bars[bar].parts) figure.data += fmt::format(" {:.8g}", value);
    figure.data += " # " + chart.bars[bar].label;
    tics.push_back(fmt::format("{} {}", tic_string(chart.bars[bar].label), bar + 1));
  }
  figure.data += '\n';
  figure.script +=
      fmt::format(R"(set xlabel {} noenhanced
set xrange [0:*]
set yrange [{}.6:0.4]
set ytics ({}) scale 0 noenhanced
set grid xtics linetype 1 linecolor rgb "#E4E4E4" linewidth 0.6
set style fill solid 1 border linecolor rgb "white"
upto(last) = sum [part=2:last] column(part)
)",
                  gnuplot_string(chart.quantity + ", " + panel.source()), chart.bars.size(), join(tics));
  const std::size_t rows = std::max(chart.bars.size(), chart.parts.size());
  figure.script += script_end(plots, 1.3 + 0.26 * static_cast<double>(rows));
  return figure;
}

}  // namespace stmexp::report
