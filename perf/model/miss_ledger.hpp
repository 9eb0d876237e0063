// Coherence misses, in total and by line.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string_view>
#include <tuple>
#include <vector>

#include <stmexp/core/memory.hpp>
#include <stmexp/perf/model/directory.hpp>

namespace stmexp::model {

using stmexp::kRoleNames;

struct MissCounts {
  std::array<std::uint64_t, kRoleNames.size()> by_role{};
  std::uint64_t remote = 0;
  Picoseconds waiting = 0;  ///< in the line's queue and for its transfer

  [[nodiscard]] std::uint64_t total() const { return by_role[0] + by_role[1] + by_role[2] + by_role[3]; }
  [[nodiscard]] std::string_view main_role() const {
    return kRoleNames[static_cast<std::size_t>(std::max_element(by_role.begin(), by_role.end()) -
                                               by_role.begin())];
  }
};

struct LineMisses {
  LineNumber line = 0;
  MissCounts counts = {};
};

class MissLedger {
 public:
  void record(LineNumber line, LineState& state, Role role, bool remote, Picoseconds waiting) {
    // A line's index may date from before forget_lines().
    if (state.miss_record >= lines_.size() || lines_[state.miss_record].line != line) {
      state.miss_record = static_cast<std::uint32_t>(lines_.size());
      lines_.push_back({line});
    }
    for (MissCounts* counts : {&totals_, &lines_[state.miss_record].counts}) {
      ++counts->by_role[static_cast<std::size_t>(role)];
      counts->remote += remote ? 1 : 0;
      counts->waiting += waiting;
    }
  }

  /// Since the run began.
  [[nodiscard]] const MissCounts& totals() const { return totals_; }

  void forget_lines() { lines_.clear(); }
  /// The lines with the longest waiting since forget_lines().
  [[nodiscard]] std::vector<LineMisses> hottest(std::size_t count) const {
    std::vector<LineMisses> hot(std::min(count, lines_.size()));
    std::partial_sort_copy(lines_.begin(), lines_.end(), hot.begin(), hot.end(),
                           [](const LineMisses& a, const LineMisses& b) {
                             return std::tie(b.counts.waiting, a.line) < std::tie(a.counts.waiting, b.line);
                           });
    return hot;
  }

 private:
  MissCounts totals_;
  std::vector<LineMisses> lines_;
};

}  // namespace stmexp::model
