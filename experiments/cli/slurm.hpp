// Calls of Slurm's own commands.
#pragma once

#include <string>
#include <vector>

namespace stmexp {

struct SbatchEnd {
  bool succeeded = false;
  std::string job;  ///< empty if none was submitted
};

/// `words` is the whole command. Throws InputError if there is no sbatch.
SbatchEnd call_sbatch(std::vector<std::string> words);

/// Throws InputError if the cluster takes no job array of the tasks 1 to `shards`. Where Slurm does not tell,
/// or `sbatch_words` name another cluster, that is left to sbatch.
void check_array_limit(unsigned shards, const std::vector<std::string>& sbatch_words);

}  // namespace stmexp
