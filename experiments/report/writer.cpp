#include <stmexp/experiments/report/writer.hpp>

#include <iostream>

#include <stmexp/experiments/files/results/durable_file.hpp>
#include <stmexp/experiments/report/analysis/rounds.hpp>
#include <stmexp/experiments/report/figures.hpp>
#include <stmexp/experiments/report/html.hpp>
#include <stmexp/experiments/report/terminal.hpp>

namespace stmexp {

void print_warnings(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings) std::cerr << "warning: " << report::printable(warning) << '\n';
}

void write_report(Results results, const std::filesystem::path& folder, std::ostream& summary) {
  const analysis::Analysis analysis(std::move(results));
  const std::vector<report::Panel> panels = report::make_panels(analysis);
  // First, so that a folder that cannot be written still gives its findings.
  summary << report::terminal_summary(analysis, panels) << std::flush;
  print_warnings(analysis.warnings());

  replace_file(folder / "wall.csv", analysis::wall_table(analysis));
  replace_file(folder / "ratios.csv", analysis::ratio_table(analysis.results(), analysis.samples()));
  replace_file(folder / "report.html", report::report_page(analysis, panels));
  print_warnings(report::write_figures(analysis, panels, folder / "figures"));
  summary << "\nReport: " << report::printable((folder / "report.html").string()) << '\n';
}

void write_report(const std::filesystem::path& folder, std::ostream& summary) {
  write_report(read_results(folder), folder, summary);
}

}  // namespace stmexp
