#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <optional>

#include <stmexp/experiments/files/text/numbers.hpp>
#include <stmexp/experiments/run/resources.hpp>
#include <stmexp/experiments/run/supervisor.hpp>

namespace stmexp {

/// Seldom enough not to disturb a measurement.
inline constexpr long kWatchPeriodMs = 200;

/// Tells when a worker, or a program that it runs, has used up its time or memory.
class Watch {
 public:
  Watch(pid_t worker, const Job& job) : worker_(worker), job_(job) {}

  std::optional<Outcome> verdict() {
    const auto now = std::chrono::steady_clock::now();
    // A longer gap means that the supervisor itself was suspended or starved.
    const double passed =
        std::min(std::chrono::duration<double>(now - checked_).count(), 2e-3 * kWatchPeriodMs);
    const ProcessUsage usage = process_usage(worker_);
    charged_ += usage.wants_to_run ? std::clamp(usage.cpu_seconds - cpu_seconds_, 0.0, passed) : passed;
    cpu_seconds_ = usage.cpu_seconds;
    checked_ = now;
    if (usage.resident_bytes > job_.memory_bytes) {
      return Outcome::failure("out-of-memory", "it used more than " + format_bytes(job_.memory_bytes) +
                                                   "; experiment.memory_limit sets the limit");
    }
    if (charged_ <= job_.timeout_seconds) return std::nullopt;
    return Outcome::failure("timeout", "it had not ended after " +
                                           format_number(std::round(job_.timeout_seconds * 1000) / 1000) +
                                           " s and seems to hang; experiment.timeout sets the limit");
  }

 private:
  pid_t worker_;
  Job job_;
  std::chrono::steady_clock::time_point checked_ = std::chrono::steady_clock::now();
  double cpu_seconds_ = 0;
  double charged_ = 0;
};

}  // namespace stmexp
