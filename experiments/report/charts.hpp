// What a panel shows, as data. The terminal, the HTML page and gnuplot each draw it in their own way.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include <stmexp/experiments/report/panels.hpp>
#include <stmexp/experiments/report/scale.hpp>

namespace stmexp::report {

/// Okabe and Ito's palette for colour-blind readers, with a grey for its yellow, which is faint on white.
inline constexpr std::array<const char*, 8> kPalette = {"#D55E00", "#0072B2", "#009E73", "#CC79A7",
                                                        "#E69F00", "#56B4E9", "#222222", "#8C8C8C"};

inline const char* colour_of(std::size_t style) {
  return kPalette[style % kPalette.size()];
}

struct ChartPoint {
  double x = 0;
  analysis::Estimate y;
  bool wall = false;
};

struct ChartLine {
  std::string label;
  std::size_t style = 0;
  std::vector<ChartPoint> points;

  /// A dense line has a marker only this often, lest they merge.
  [[nodiscard]] std::size_t marker_interval() const { return 1 + points.size() / 32; }
};

/// The thread count past which threads spill into another part of the machine.
struct Boundary {
  double x = 0;
  std::string label;
};

struct LineChart {
  std::string quantity;
  double unit = 1;  ///< `quantity` is counted in these
  std::vector<ChartLine> lines;
  Scale x;
  Scale y;
  std::vector<Boundary> boundaries;
  std::string note;  ///< on how threads are placed, where boundaries do not show it
};

struct Bar {
  std::string label;
  std::vector<double> parts;

  [[nodiscard]] double total() const;
};

struct BarChart {
  std::string quantity;
  /// The names of the parts. One that is zero in every bar is left out; the others keep their styles.
  std::vector<std::pair<std::string, std::size_t>> parts;
  std::vector<Bar> bars;
};

struct Table {
  std::vector<std::string> header;
  std::vector<std::vector<std::string>> rows;
  std::size_t text_columns = 1;  ///< the first ones; the rest hold figures
};

LineChart throughput_chart(const Panel& panel, const analysis::HardwareFacts& machine);
/// These four are nothing where the rows lack the counts, and bars also where all counts are zero.
std::optional<LineChart> misses_chart(const Panel& panel, const analysis::HardwareFacts& machine);
std::optional<BarChart> roles_chart(const Panel& panel);
std::optional<BarChart> time_chart(const Panel& panel);
std::optional<BarChart> aborts_chart(const Panel& panel);

/// Each point's median and spread, and those of `columns` per commit that some point has.
Table points_table(const Panel& panel, const std::vector<std::string>& columns);

/// Nanoseconds for each commit by part, at both ends of each trace; without rows where no point has them.
Table time_table(const Panel& panel);

/// Fairness, the read-only transactions and latencies, at the end of each trace; without rows where no point
/// has them.
Table progress_table(const Panel& panel);

/// The counter columns that the experiment asked for by name.
std::vector<std::string> named_counters(const Results& results);

}  // namespace stmexp::report
