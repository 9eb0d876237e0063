// The ring has the address at which a counter overflowed. The signal comes later, and only has the sample
// read while the thread's run-time role is still that of the access.
#include <stmexp/perf/miss_sampler.hpp>

#include <fcntl.h>
#include <linux/perf_event.h>
#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstring>
#include <system_error>

namespace stmexp::perf {
namespace {

/// The one after the time sampler's.
int overflow_signal() {
  return SIGRTMIN + 6;
}

/// A page of control and one of records.
std::size_t ring_bytes() {
  return 2 * static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
}

// Shared only with the thread's own handler, so release and acquire merely order the compiler's output.
[[gnu::tls_model("initial-exec")]] constinit thread_local std::atomic<MissSampler*> running_miss_sampler =
    nullptr;

void require_for_overflows(bool done, const char* what) {
  if (!done) throw std::system_error(errno, std::generic_category(), what);
}

}  // namespace

void MissSampler::Unmap::operator()(void* ring) const {
  munmap(ring, ring_bytes());
}

MissSampler::MissSampler(const AccessSites& sites, const std::vector<RawEvent>& events)
    : sites_(sites), counters_(events, kPeriod) {
  struct sigaction action {};
  action.sa_sigaction = on_signal;
  action.sa_flags = SA_SIGINFO | SA_RESTART;
  require_for_overflows(sigaction(overflow_signal(), &action, nullptr) == 0, "cannot handle overflows");
  sigset_t own;
  sigemptyset(&own);
  sigaddset(&own, overflow_signal());
  pthread_sigmask(SIG_UNBLOCK, &own, nullptr);

  const f_owner_ex owner{F_OWNER_TID, gettid()};
  for (const int descriptor : counters_.descriptors()) {
    void* ring = mmap(nullptr, ring_bytes(), PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, 0);
    require_for_overflows(ring != MAP_FAILED,
                          "cannot map a ring of samples (see kernel.perf_event_mlock_kb)");
    rings_.emplace_back(ring);
    require_for_overflows(fcntl(descriptor, F_SETOWN_EX, &owner) == 0 &&
                              fcntl(descriptor, F_SETSIG, overflow_signal()) == 0 &&
                              fcntl(descriptor, F_SETFL, O_ASYNC) == 0,
                          "cannot have overflows signalled");
  }
}

MissSampler::~MissSampler() {
  running_miss_sampler.exchange(nullptr, std::memory_order_acquire);
}

void MissSampler::start() {
  samples_ = {};
  running_miss_sampler.store(this, std::memory_order_release);
  counters_.start();
}

MissSampler::ByRole MissSampler::stop() {
  counters_.stop();
  running_miss_sampler.exchange(nullptr, std::memory_order_acquire);
  return samples_;
}

void MissSampler::drain(void* ring, const void* context) {
  auto& control = *static_cast<perf_event_mmap_page*>(ring);
  // Records are whole words, so a word never wraps.
  const auto copy = [&](auto& word, std::uint64_t at) {
    std::memcpy(&word, static_cast<const char*>(ring) + control.data_offset + at % control.data_size,
                sizeof word);
  };
  // Acquire pairs with the kernel's release of the records; the release below gives their room back.
  const std::uint64_t head = std::atomic_ref(control.data_head).load(std::memory_order_acquire);
  perf_event_header header{};
  for (std::uint64_t at = control.data_tail; at < head; at += header.size) {
    copy(header, at);
    if (header.type != PERF_RECORD_SAMPLE) continue;
    std::uint64_t address = 0;
    copy(address, at + sizeof header);
    ++samples_[static_cast<std::size_t>(sites_.overflowed_at(address, context))];
  }
  std::atomic_ref(control.data_tail).store(head, std::memory_order_release);
}

void MissSampler::on_signal(int /*signal*/, siginfo_t* /*info*/, void* context) {
  MissSampler* const sampler = running_miss_sampler.load(std::memory_order_acquire);
  if (sampler == nullptr) return;
  for (const auto& ring : sampler->rings_) sampler->drain(ring.get(), context);
}

}  // namespace stmexp::perf
