// Samples where one thread spends its time, with a kernel timer: it needs no PMU and no permission.
#pragma once

#include <array>
#include <csignal>
#include <cstdint>
#include <ctime>

#include <stmexp/core/random.hpp>
#include <stmexp/perf/access_sites.hpp>

namespace stmexp::perf {

/// Made, used and destroyed by the thread that it samples. Failures are thrown as std::system_error.
class TimeSampler {
 public:
  static constexpr std::uint64_t kMeanIntervalNanoseconds = 200'000;

  /// Keeps a reference to `sites`.
  explicit TimeSampler(const AccessSites& sites);
  TimeSampler(const TimeSampler&) = delete;
  TimeSampler& operator=(const TimeSampler&) = delete;
  ~TimeSampler();

  void start();
  void stop();

  /// Between the last start() and stop().
  [[nodiscard]] std::uint64_t samples() const { return samples_; }
  /// Each sample stands for the interval before it, which leaves out the time that sampling itself takes.
  [[nodiscard]] double seconds(Activity activity) const;

 private:
  static void on_signal(int signal, siginfo_t* info, void* context);
  bool arm();

  const AccessSites& sites_;
  timer_t timer_{};
  Random random_;
  std::uint64_t interval_ = 0;
  std::uint64_t samples_ = 0;
  std::array<std::uint64_t, kActivityNames.size()> nanoseconds_{};
};

}  // namespace stmexp::perf
