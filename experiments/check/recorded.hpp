// Histories of real threads, which the sequentially consistent explorer cannot stand in for.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>

#include <stmexp/experiments/check/explorer/scenario.hpp>
#include <stmexp/experiments/check/history/history.hpp>

namespace stmexp::check {

struct Recording {
  std::uint64_t transactions = 0;  ///< attempts, over all threads
  unsigned threads = 4;
  unsigned shared_variables = 4;  ///< besides one for each thread, which the others only read
  std::uint64_t seed = 1;
  std::chrono::milliseconds patience = std::chrono::minutes(1);

  [[nodiscard]] unsigned variables() const { return shared_variables + threads; }
};

/// Runs random transactions. Only begins and ends are dated, so nothing synchronizes the threads in between.
/// None if for `patience` no transaction ended; the threads are then left behind, still running.
std::optional<History> record_history(const Subject& subject, Recording recording);

}  // namespace stmexp::check
