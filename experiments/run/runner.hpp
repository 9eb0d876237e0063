// From a plan to rows on disk.
#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <optional>
#include <ostream>
#include <string>

#include <stmexp/experiments/run/folder.hpp>
#include <stmexp/experiments/run/plan.hpp>
#include <stmexp/experiments/run/progress.hpp>

namespace stmexp {

struct SweepOptions {
  std::filesystem::path folder;
  Existing existing = Existing::refuse;
  Shard shard;
  std::optional<unsigned> jobs;  ///< modelled runs at a time; by default, one for each CPU
  Progress::Style progress = Progress::Style::silent;
  std::string program;  ///< the path of this program
  std::string command;
  BuildFacts build;
  /// For `repetitions = auto`: how far the widest interval of these rows reaches. Without it, a sweep spends
  /// its budget.
  std::function<double(const Results&)> widest_reach;
};

struct SweepEnd {
  std::size_t rows = 0;
  std::size_t planned_rows = 0;
  std::size_t failed_rows = 0;
  bool interrupted = false;
  /// Keeps the folder from other runs while the report is written.
  Descriptor lock;
};

/// Native runs one at a time, then modelled ones in parallel. The process must have only one thread.
/// Throws InputError before anything runs, and std::runtime_error if it cannot go on; no row is lost.
SweepEnd run_sweep(const Catalog& catalog, const Plan& plan, const SweepOptions& options,
                   std::ostream& messages);

/// The shard's points, one a line, and how long they would take.
void print_plan(const Catalog& catalog, const Plan& plan, const SweepOptions& options, std::ostream& out);

}  // namespace stmexp
