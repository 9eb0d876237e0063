#pragma once

#include <algorithm>
#include <array>
#include <optional>

#include <stmexp/perf/activity.hpp>
#include <stmexp/perf/model/units.hpp>

namespace stmexp::model {

/// The time for which one thread has been held up, by Activity. A hit in the L1 holds nothing up.
class TimeLedger {
 public:
  void open(perf::Activity activity, Picoseconds time) {
    current_ = activity;
    since_ = time;
  }
  void close(Picoseconds time) {
    closed_[static_cast<std::size_t>(*current_)] += time - since_;
    latest_ = *current_;
    until_ = time;
    current_.reset();
  }

  /// Up to `now`, which may fall in the middle of a long wait.
  [[nodiscard]] Picoseconds spent(perf::Activity activity, Picoseconds now) const {
    const Picoseconds closed = closed_[static_cast<std::size_t>(activity)];
    if (current_) return closed + (current_ == activity && now > since_ ? now - since_ : 0);
    return closed - (latest_ == activity && until_ > now ? until_ - std::max(now, since_) : 0);
  }

 private:
  std::array<Picoseconds, perf::kActivityNames.size()> closed_{};
  std::optional<perf::Activity> current_;
  perf::Activity latest_ = perf::Activity::other;
  Picoseconds since_ = 0;
  Picoseconds until_ = 0;
};

}  // namespace stmexp::model
