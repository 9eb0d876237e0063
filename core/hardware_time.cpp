#include <stmexp/core/hardware_time.hpp>

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <limits>
#include <optional>
#include <thread>
#include <vector>

#if defined(__x86_64__)
#include <cpuid.h>
#endif

#include <stmexp/core/memory.hpp>

namespace stmexp {
namespace {

Time monotonic_nanoseconds() {
  return static_cast<Time>(
      std::chrono::nanoseconds(std::chrono::steady_clock::now().time_since_epoch()).count());
}

#if defined(__x86_64__)
constexpr const char* kCounterName = "tsc";

bool has_invariant_counter() {
  unsigned a = 0, b = 0, c = 0, d = 0;
  return __get_cpuid(0x80000007, &a, &b, &c, &d) != 0 && (d & (1U << 8)) != 0;
}

Time read_counter() {
  // The first fence waits for earlier loads and locked instructions; the second holds later loads back.
  unsigned low = 0, high = 0;
  asm volatile("lfence; rdtsc; lfence" : "=a"(low), "=d"(high) : : "memory");
  return (Time{high} << 32) | low;
}
#elif defined(__aarch64__)
constexpr const char* kCounterName = "cntvct";

bool has_invariant_counter() {
  return true;
}

Time read_counter() {
  // A system register is not memory: only dsb with isb orders its reading after earlier accesses.
  Time ticks = 0;
  asm volatile("dsb ish; isb; mrs %0, cntvct_el0; isb" : "=r"(ticks) : : "memory");
  return ticks;
}
#else
constexpr const char* kCounterName = "";

bool has_invariant_counter() {
  return false;
}

Time read_counter() {
  return 0;
}
#endif

double measure_ticks_per_microsecond() {
  constexpr Time kWindow = 2'000'000;
  const Time first_nanosecond = monotonic_nanoseconds();
  const Time first_tick = read_counter();
  while (monotonic_nanoseconds() - first_nanosecond < kWindow) {
  }
  const Time ticks = read_counter() - first_tick;
  return 1000.0 * static_cast<double>(ticks) /
         static_cast<double>(monotonic_nanoseconds() - first_nanosecond);
}

// Room for 16,384 CPUs; one cpu_set_t holds 1,024.
struct CpuMask {
  cpu_set_t sets[16]{};
};

std::vector<int> cpus_of_process() {
  CpuMask mask;
  std::vector<int> cpus;
  if (sched_getaffinity(getpid(), sizeof mask, mask.sets) != 0) return cpus;
  for (int cpu = 0; cpu < static_cast<int>(8 * sizeof mask); ++cpu) {
    if (CPU_ISSET_S(cpu, sizeof mask, mask.sets)) cpus.push_back(cpu);
  }
  return cpus;
}

bool move_to_cpu(int cpu) {
  CpuMask mask;
  CPU_SET_S(cpu, sizeof mask, mask.sets);
  return sched_setaffinity(0, sizeof mask, mask.sets) == 0;
}

/// Upper bounds on how far the second CPU's counter is ahead of the first's, and behind it.
struct Offsets {
  std::int64_t ahead = std::numeric_limits<std::int64_t>::max();
  std::int64_t behind = std::numeric_limits<std::int64_t>::max();
};

// A reading sent to the other CPU arrives after it was taken, so (arrival - reading) bounds the offset.
std::optional<Offsets> measure_offsets(int first_cpu, int second_cpu) {
  constexpr Word kMessages = 64;
  struct alignas(kIsolation) {
    std::atomic<Word> count{0};
    Time sent = 0;
  } mailbox;
  std::atomic<bool> pinned{true};
  const auto play = [&](int cpu, Word first_message, std::int64_t& bound) {
    if (!move_to_cpu(cpu)) pinned = false;
    for (Word message = first_message; message < kMessages; message += 2) {
      for (unsigned turns = 0; mailbox.count.load(std::memory_order_acquire) != message;) {
        NativeMemory::spin(turns);
      }
      if (message > 0) bound = std::min(bound, static_cast<std::int64_t>(read_counter() - mailbox.sent));
      mailbox.sent = read_counter();
      mailbox.count.store(message + 1, std::memory_order_release);
    }
  };
  Offsets offsets;
  std::thread first([&] { play(first_cpu, 0, offsets.behind); });
  std::thread second([&] { play(second_cpu, 1, offsets.ahead); });
  first.join();
  second.join();
  return pinned ? std::optional(offsets) : std::nullopt;
}

// Each CPU is compared with the first. Two others differ by at most one's lead plus the other's lag.
std::optional<Time> measure_skew() {
  const std::vector<int> cpus = cpus_of_process();
  if (cpus.empty()) return std::nullopt;
  std::int64_t ahead = 0, behind = 0, skew = 0;
  for (std::size_t index = 1; index < cpus.size(); ++index) {
    const auto offsets = measure_offsets(cpus.front(), cpus[index]);
    if (!offsets) return std::nullopt;
    skew = std::max({skew, offsets->ahead + behind, offsets->behind + ahead});
    ahead = std::max(ahead, offsets->ahead);
    behind = std::max(behind, offsets->behind);
  }
  return static_cast<Time>(skew);
}

struct TimeSource {
  HardwareTime description{"CLOCK_MONOTONIC", {}};
  bool uses_counter = false;
};

const TimeSource& time_source() {
  static const TimeSource source = [] {
    const auto skew = has_invariant_counter() ? measure_skew() : std::nullopt;
    if (!skew) return TimeSource{};
    return TimeSource{{kCounterName, {measure_ticks_per_microsecond(), *skew}}, true};
  }();
  return source;
}

}  // namespace

const HardwareTime& hardware_time() {
  return time_source().description;
}

Time read_hardware_time() {
  if (time_source().uses_counter) {
    open_access(Role::clock);
    const Time ticks = read_counter();
    close_access(Role::clock);
    return ticks;
  }
  // The kernel orders its reading after earlier loads only; the two updates act as full fences.
  std::atomic<int> fence{0};
  fence.fetch_add(1);
  const Time now = monotonic_nanoseconds();
  fence.fetch_add(1);
  return now;
}

}  // namespace stmexp
