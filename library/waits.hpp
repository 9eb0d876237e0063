// Time, naps and fences, for the library's slow paths.
#pragma once

#include <algorithm>
#include <chrono>

namespace stmexp::detail {

using SteadyClock = std::chrono::steady_clock;
using Duration = SteadyClock::duration;

/// Moves every few milliseconds, and costs a few nanoseconds to read.
Duration coarse_now();

/// A sleep that is no cancellation point.
void nap(Duration duration);

/// Orders earlier stores before later loads. No data relies on it, so ThreadSanitizer may ignore it.
void full_fence();

/// Spins and then naps, for ever longer, until `done()`. Returns false if `patience` runs out first.
template <class Condition>
bool poll_until(Duration patience, Condition done) {
  using namespace std::chrono_literals;
  if (done()) return true;
  for (const auto start = SteadyClock::now(); !done();) {
    const Duration waited = SteadyClock::now() - start;
    if (waited >= patience) return false;
    if (waited > 20us) nap(std::min<Duration>(waited / 2, 1ms));
  }
  return true;
}

/// Puts off pthread_cancel, which would otherwise unwind through a destructor or a lock of ours.
class Uncancellable {
 public:
  Uncancellable();
  Uncancellable(const Uncancellable&) = delete;
  Uncancellable& operator=(const Uncancellable&) = delete;
  ~Uncancellable();

 private:
  int previous_ = 0;
};

}  // namespace stmexp::detail
