// Samples where one thread spends its time, with a kernel timer: it needs no PMU and no permission.
#pragma once

#include <array>
#include <csignal>
#include <cstdint>
#include <ctime>

#include <stmexp/core/random.hpp>
#include <stmexp/perf/access_sites.hpp>

namespace stmexp::perf {

/// PAPI takes SIGRTMIN + 2 for overflows, and profilers SIGPROF.
inline int sampling_signal() {
  return SIGRTMIN + 5;
}

/// Made, used and destroyed by the thread that it samples. Failures are thrown as std::system_error.
class TimeSampler {
 public:
  static constexpr std::uint64_t kMeanIntervalNanoseconds = 400'000;

  /// Keeps a reference to `sites`.
  explicit TimeSampler(const AccessSites& sites);
  TimeSampler(const TimeSampler&) = delete;
  TimeSampler& operator=(const TimeSampler&) = delete;
  ~TimeSampler();

  void start();
  void stop();

  /// Between the last start() and stop().
  [[nodiscard]] std::uint64_t samples() const { return samples_; }
  /// Each sample stands for the processor time that the thread has had since the one before.
  [[nodiscard]] double seconds(Activity activity) const;
  [[nodiscard]] double private_seconds() const;

 private:
  static void on_signal(int signal, siginfo_t* info, void* context);
  bool arm();

  const AccessSites& sites_;
  timer_t timer_{};
  Random random_;
  std::uint64_t sampled_until_ = 0;  ///< on the thread's CPU clock
  std::uint64_t samples_ = 0;
  std::array<std::uint64_t, kActivityNames.size() + 1> nanoseconds_{};  ///< by Activity, then private work
};

}  // namespace stmexp::perf
