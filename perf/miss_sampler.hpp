// Samples at which shared accesses one thread's events occur, by the overflow of their counters.
#pragma once

#include <array>
#include <csignal>
#include <cstdint>
#include <memory>
#include <vector>

#include <stmexp/perf/access_sites.hpp>
#include <stmexp/perf/kernel_events.hpp>

namespace stmexp::perf {

/// Made, used and destroyed by the thread that it samples. Failures are thrown as std::runtime_error.
class MissSampler {
 public:
  /// A prime, so that it does not keep step with the misses of a transaction.
  static constexpr std::uint64_t kPeriod = 1009;
  using ByRole = std::array<std::uint64_t, kRoleNames.size()>;

  /// Keeps a reference to `sites`.
  MissSampler(const AccessSites& sites, const std::vector<RawEvent>& events);
  MissSampler(const MissSampler&) = delete;
  MissSampler& operator=(const MissSampler&) = delete;
  ~MissSampler();

  void start();
  /// The samples since start().
  ByRole stop();

 private:
  struct Unmap {
    void operator()(void* ring) const;
  };

  static void on_signal(int signal, siginfo_t* info, void* context);
  void drain(void* ring, const void* context);

  const AccessSites& sites_;
  KernelCounters counters_;
  std::vector<std::unique_ptr<void, Unmap>> rings_;
  ByRole samples_{};
};

}  // namespace stmexp::perf
