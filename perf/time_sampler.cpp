#include <stmexp/perf/time_sampler.hpp>

#include <pthread.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <system_error>
#include <utility>

namespace stmexp::perf {
namespace {

// A signal may still arrive after its sampler has stopped. The handler shares this with its own thread only,
// so release and acquire merely keep the compiler from moving the sampler's fields across it.
[[gnu::tls_model("initial-exec")]] constinit thread_local std::atomic<TimeSampler*> running_sampler = nullptr;

std::uint64_t cpu_nanoseconds() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return static_cast<std::uint64_t>(now.tv_sec) * 1'000'000'000 + static_cast<std::uint64_t>(now.tv_nsec);
}

[[noreturn]] void fail_to_sample(const char* what) {
  throw std::system_error(errno, std::generic_category(), what);
}

}  // namespace

TimeSampler::TimeSampler(const AccessSites& sites)
    : sites_(sites), random_(1, static_cast<unsigned>(gettid())) {
  struct sigaction action {};
  action.sa_sigaction = on_signal;
  action.sa_flags = SA_SIGINFO | SA_RESTART;
  if (sigaction(sampling_signal(), &action, nullptr) != 0)
    fail_to_sample("cannot handle the sampling signal");
  sigset_t own;
  sigemptyset(&own);
  sigaddset(&own, sampling_signal());
  pthread_sigmask(SIG_UNBLOCK, &own, nullptr);

  // A thread's CPU clock would only be looked at on the kernel's tick, every 1 to 10 ms.
  sigevent event{};
  event.sigev_notify = SIGEV_THREAD_ID;
  event.sigev_signo = sampling_signal();
  event._sigev_un._tid = gettid();
  if (timer_create(CLOCK_MONOTONIC, &event, &timer_) != 0)
    fail_to_sample("cannot create a sampling timer (see `ulimit -i`)");
}

TimeSampler::~TimeSampler() {
  stop();
  timer_delete(timer_);
}

void TimeSampler::start() {
  samples_ = 0;
  nanoseconds_ = {};
  sampled_until_ = cpu_nanoseconds();
  running_sampler.store(this, std::memory_order_release);
  if (!arm()) fail_to_sample("cannot start the sampling timer");
}

void TimeSampler::stop() {
  running_sampler.exchange(nullptr, std::memory_order_acquire);
  const itimerspec never{};
  timer_settime(timer_, 0, &never, nullptr);
}

double TimeSampler::seconds(Activity activity) const {
  return 1e-9 * static_cast<double>(nanoseconds_[static_cast<std::size_t>(activity)]);
}

double TimeSampler::private_seconds() const {
  return 1e-9 * static_cast<double>(nanoseconds_.back());
}

// At a fixed period the threads would keep step, and one would always be sampled while another, in its
// handler, leaves it alone. One shot at a time also gives a descheduled thread a single sample.
bool TimeSampler::arm() {
  itimerspec once{};
  once.it_value.tv_nsec =
      static_cast<long>(kMeanIntervalNanoseconds / 2 + random_.below(kMeanIntervalNanoseconds));
  std::atomic_signal_fence(std::memory_order_release);
  return timer_settime(timer_, 0, &once, nullptr) == 0;
}

void TimeSampler::on_signal(int /*signal*/, siginfo_t* /*info*/, void* context) {
  TimeSampler* const sampler = running_sampler.load(std::memory_order_acquire);
  if (sampler == nullptr) return;
  const int interrupted_errno = errno;
  ++sampler->samples_;
  const auto activity = sampler->sites_.interrupted(context);
  const std::uint64_t now = cpu_nanoseconds();
  sampler->nanoseconds_[activity ? static_cast<std::size_t>(*activity) : kActivityNames.size()] +=
      now - std::exchange(sampler->sampled_until_, now);
  sampler->arm();
  errno = interrupted_errno;
}

}  // namespace stmexp::perf
