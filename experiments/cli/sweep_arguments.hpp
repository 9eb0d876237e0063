// The arguments that `run` and `submit` share.
#pragma once

#include <filesystem>
#include <string>

#include <stmexp/experiments/cli/commands.hpp>
#include <stmexp/experiments/run/folder.hpp>
#include <stmexp/experiments/run/plan.hpp>

namespace stmexp {

/// From FILE and --set. A FILE that does not exist may name a shipped experiment.
Experiment read_experiment(const Context& context, const CommandArguments& arguments);

/// From --resume and --force.
Existing existing_results(const CommandArguments& arguments);

/// --out, or else a folder under results/ that is named after the experiment: a new one, or with --resume the
/// latest.
std::filesystem::path output_folder(const CommandArguments& arguments, const std::string& name,
                                    const Shard& shard);

/// A whole number from 1 to `limit`.
unsigned parse_count(const std::string& text, const std::string& option, unsigned limit);

/// Says on standard error what the plan leaves out and which settings have no effect.
void print_plan_notes(const Plan& plan);

}  // namespace stmexp
