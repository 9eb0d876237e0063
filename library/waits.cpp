#include <stmexp/library/waits.hpp>

#include <pthread.h>

#include <ctime>
#include <thread>

namespace stmexp::detail {

Duration coarse_now() {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
  return std::chrono::seconds(now.tv_sec) + std::chrono::nanoseconds(now.tv_nsec);
}

void nap(Duration duration) {
  const Uncancellable guard;
  std::this_thread::sleep_for(duration);
}

void full_fence() {
#if defined(__SANITIZE_THREAD__) && !defined(__clang__)
#pragma GCC diagnostic ignored "-Wtsan"
#endif
  __atomic_thread_fence(__ATOMIC_SEQ_CST);
}

Uncancellable::Uncancellable() {
  pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &previous_);
}

Uncancellable::~Uncancellable() {
  pthread_setcancelstate(previous_, nullptr);
}

}  // namespace stmexp::detail
