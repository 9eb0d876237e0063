#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include <stmexp/experiments/files/results/results.hpp>

namespace stmexp {

struct Merged {
  Results results;
  /// One sentence for the shards that are missing, and one for each that lacks rows.
  std::vector<std::string> gaps;
};

/// Joins the shards of one experiment. Rows measured on different hardware get different machines,
/// `native-1`, `native-2` and so on. Throws InputError if the folders are not distinct shards of one sweep.
Merged merge_shards(const std::vector<std::filesystem::path>& folders);

}  // namespace stmexp
