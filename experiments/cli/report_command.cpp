#include <iostream>

#include <stmexp/experiments/cli/commands.hpp>
#include <stmexp/experiments/report/writer.hpp>

namespace stmexp {

Command report_command() {
  return {"report",
          "Redraw the report, the figures and wall.csv from stored rows",
          {{"dir", "DIR", "A result folder", true}},
          [](const CommandArguments& arguments) {
            const std::filesystem::path folder = arguments.value("dir").value_or("");
            Results results = read_results(folder);
            // A run has shown these as they arose.
            print_warnings(results.manifest.warnings);
            write_report(std::move(results), folder, std::cout);
            return kExitSuccess;
          }};
}

}  // namespace stmexp
