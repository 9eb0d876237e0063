// Divides a sweep into panels: a few curves that belong in one chart, all of one machine and workload.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include <stmexp/experiments/report/analysis/analysis.hpp>

namespace stmexp::report {

/// As many as there are distinct markers.
inline constexpr std::size_t kMostTraces = 12;

struct Trace {
  std::string label;
  std::size_t style = 0;  ///< below kMostTraces; equal labels have equal styles where there are enough
  analysis::Series points;
  const analysis::Curve* curve = nullptr;  ///< null unless the axis is `threads`
  std::string finding;
};

struct Panel {
  std::string machine;
  bool modelled = false;
  std::string settings;  ///< what its traces share: "bank, sser, bank.locality 0.8"
  std::string axis;      ///< `threads` or a parameter
  std::string legend;    ///< the columns whose values make up a label
  std::vector<Trace> traces;
  std::string ranking;  ///< a sentence on which trace is fastest; empty for a single one

  [[nodiscard]] const char* source() const { return modelled ? "modelled" : "measured"; }
  /// Names the machine and the source too.
  [[nodiscard]] std::string title() const;
  [[nodiscard]] double x_of(const analysis::Sample& sample) const { return *sample.row().number(axis); }
  /// "48 threads", "bank.locality 0.8".
  [[nodiscard]] std::string place_of(const analysis::Sample& sample) const;
};

/// Along `threads`, and along each parameter that is swept over three values or more. Panels about which
/// something can be concluded come first.
std::vector<Panel> make_panels(const analysis::Analysis& analysis);

/// With a space for each control character, which would act on a terminal or end a line of a script.
std::string printable(std::string_view text);

}  // namespace stmexp::report
