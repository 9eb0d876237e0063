// From a result folder to findings.
#pragma once

#include <filesystem>
#include <ostream>

#include <stmexp/experiments/files/results/results.hpp>

namespace stmexp {

/// Reads the folder's stored results; writes wall.csv, ratios.csv, report.html and figures/ beside them, and
/// the summary to `summary`. Warnings go to standard error. Throws InputError if the folder holds no readable
/// results.
void write_report(const std::filesystem::path& folder, std::ostream& summary);

/// The same, from results that have been read.
void write_report(Results results, const std::filesystem::path& folder, std::ostream& summary);

/// To standard error, with whatever a terminal would act on made harmless.
void print_warnings(const std::vector<std::string>& warnings);

}  // namespace stmexp
