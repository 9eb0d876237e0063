// All that is concluded from one result folder.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include <stmexp/experiments/report/analysis/cause.hpp>
#include <stmexp/experiments/report/analysis/hardware_facts.hpp>
#include <stmexp/experiments/report/analysis/usl.hpp>
#include <stmexp/experiments/report/analysis/wall.hpp>

namespace stmexp::analysis {

/// A point without `threads`.
struct Curve {
  Series points;
  Wall wall;
  std::optional<Cause> cause;  ///< of a wall
  /// The point past the wall whose rows gave the cause; otherwise the last.
  const Sample* evidence = nullptr;
  std::optional<UslFit> fit;
  std::size_t failed_rows = 0;
  std::string sentence;
  /// On a hybrid processor, the threads that large cores take, if the curve goes beyond them; else 0.
  double on_large_cores = 0;
  std::string starvation;  ///< who starves and where, as a clause; empty if nobody does
};

class Analysis {
 public:
  explicit Analysis(Results results);
  // Samples and curves point into the results.
  Analysis(const Analysis&) = delete;
  Analysis& operator=(const Analysis&) = delete;

  [[nodiscard]] const Results& results() const { return results_; }
  [[nodiscard]] const std::vector<Sample>& samples() const { return samples_; }
  [[nodiscard]] const std::vector<Curve>& curves() const { return curves_; }
  [[nodiscard]] const std::vector<const Row*>& failed_rows() const { return failed_rows_; }
  /// Empty facts for a machine that the manifest does not describe.
  [[nodiscard]] const HardwareFacts& machine(std::string_view name) const;
  /// What the rows show to have spoilt the measurements. The manifest has the warnings of the run itself.
  [[nodiscard]] std::vector<std::string> warnings() const;

 private:
  void find_causes();

  Results results_;
  std::vector<Sample> samples_;
  std::vector<Curve> curves_;
  std::vector<const Row*> failed_rows_;
  std::map<std::string, HardwareFacts, std::less<>> machines_;
};

/// The text of wall.csv.
std::string wall_table(const Analysis& analysis);

}  // namespace stmexp::analysis
