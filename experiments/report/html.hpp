// Pieces of the HTML page. Whatever takes text escapes it; whatever takes markup says so.
#pragma once

#include <string>
#include <string_view>

#include <stmexp/experiments/report/charts.hpp>

namespace stmexp::report {

std::string escaped(std::string_view text);
/// `<name class="...">text</name>`
std::string element(std::string_view name, std::string_view text, std::string_view css_class = "");
std::string table_as_html(const Table& table);
/// Closed until the reader opens it.
std::string folded(std::string_view summary_markup, std::string_view markup);

/// The machine, a badge for the source, and the settings.
std::string heading_markup(std::string_view machine, bool modelled, std::string_view settings);
/// A short stretch of the line with its marker, for a legend.
std::string swatch(std::size_t style, bool modelled);
std::string chart_as_html(const Panel& panel, const LineChart& chart);
std::string chart_as_html(const BarChart& chart);

/// The sockets, nodes and cores, with the thread on each core and the shared clocks among `clocks`.
std::string machine_drawing(const analysis::HardwareFacts& machine, const analysis::PlacementFacts& placement,
                            const std::vector<std::string>& clocks);

/// The whole of report.html.
std::string report_page(const analysis::Analysis& analysis, const std::vector<Panel>& panels);
std::string_view page_style();

}  // namespace stmexp::report
