// Stands in for the perf_event interface of a machine with a PMU, under the real PAPI and libpfm.
//
//   SCRIPTED_ROOT      holds its sys/bus/event_source and proc/cpuinfo
//   SCRIPTED_COUNTERS  how many hardware events a PMU counts at once, of which two may be offcore ones
//   SCRIPTED_REFUSED   ",4d2,1b7,": the codes that it refuses
//   SCRIPTED_RUNS_ON   on a hybrid processor, the type of the PMU on whose cores all threads run
//   SCRIPTED_SAMPLED   a file that gets the signature of each event that a worker samples
//
// Each stretch between enabling and disabling counts the event's signature. An event that is sampled is
// replaced by the real kernel's CPU clock, so its ring and its signals are real.
#include <dirent.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <linux/perf_event.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <set>
#include <string>
#include <vector>

#include "perf/scripted/signature.hpp"

#define NEXT(function) reinterpret_cast<decltype(&(function))>(dlsym(RTLD_NEXT, #function))

namespace {

constexpr std::uint64_t kStretchNanoseconds = 1'000'000;

struct Event {
  int descriptor = -1;  ///< -1 for a free slot
  int leader = -1;
  perf_event_attr attributes{};
  bool enabled = false;
  bool evicted = false;
  std::uint64_t stretches = 0;
  std::uint64_t stretches_at_reset = 0;
};

/// In the order of opening. Events count for the thread that opened them, and only it uses them.
constinit thread_local std::array<Event, 64> events;

std::string setting(const char* name, const char* otherwise = "") {
  const char* value = std::getenv(name);
  return value != nullptr ? value : otherwise;
}

std::string redirected(const std::string& path) {
  const bool scripted = path.starts_with("/sys/bus/event_source") || path == "/proc/cpuinfo";
  return scripted ? setting("SCRIPTED_ROOT") + path : path;
}

Event* find_event(int descriptor) {
  for (Event& event : events) {
    if (descriptor >= 0 && event.descriptor == descriptor) return &event;
  }
  return nullptr;
}

bool runs_here(const perf_event_attr& attributes) {
  const std::uint32_t type = attributes.type < PERF_TYPE_RAW ? std::uint32_t{PERF_TYPE_RAW} : attributes.type;
  return attributes.type == PERF_TYPE_SOFTWARE || std::to_string(type) == setting("SCRIPTED_RUNS_ON", "4");
}

bool fit(const std::vector<perf_event_attr>& together) {
  std::size_t hardware = 0;
  std::set<std::uint64_t> offcore;
  for (const perf_event_attr& attributes : together) {
    if (attributes.type != PERF_TYPE_SOFTWARE) ++hardware;
    if (attributes.config1 != 0) offcore.insert(attributes.config1);
  }
  return hardware <= std::stoul(setting("SCRIPTED_COUNTERS", "4")) && offcore.size() <= 2;
}

void add_group(std::vector<perf_event_attr>& together, int leader) {
  for (const Event& event : events) {
    if (event.descriptor >= 0 && event.leader == leader) together.push_back(event.attributes);
  }
}

/// Pinned groups get the counters in the order in which they were opened.
void schedule() {
  std::vector<perf_event_attr> running;
  for (Event& event : events) {
    if (event.descriptor < 0 || !event.enabled || event.evicted || !runs_here(event.attributes)) continue;
    std::vector<perf_event_attr> with_it = running;
    add_group(with_it, event.descriptor);
    event.evicted = !fit(with_it);
    if (!event.evicted) running = with_it;
  }
}

std::uint64_t signature_of(const perf_event_attr& attributes) {
  return stmexp::scripted::signature(attributes.type, attributes.config, attributes.config1);
}

long refuse(int error) {
  errno = error;
  return -1;
}

long open_sampled(perf_event_attr attributes, int leader) {
  if (attributes.precise_ip != 0) return refuse(EOPNOTSUPP);
  std::array<char, 16> process{};
  prctl(PR_GET_NAME, process.data());
  if (std::string(process.data()) == "stmexp-worker") {
    if (std::FILE* log = std::fopen(setting("SCRIPTED_SAMPLED").c_str(), "a")) {
      std::fputs((std::to_string(signature_of(attributes)) + '\n').c_str(), log);
      std::fclose(log);
    }
  }
  attributes.type = PERF_TYPE_SOFTWARE;
  attributes.config = PERF_COUNT_SW_CPU_CLOCK;
  attributes.config1 = 0;
  attributes.sample_period = 100'000;
  return NEXT(syscall)(SYS_perf_event_open, &attributes, 0, -1, leader, 0);
}

long open_event(const perf_event_attr& attributes, int leader) {
  std::array<char, 24> code{};
  std::snprintf(code.data(), code.size(), ",%llx,", attributes.config & 0xffff);
  if (attributes.type != PERF_TYPE_SOFTWARE &&
      setting("SCRIPTED_REFUSED").find(code.data()) != std::string::npos)
    return refuse(ENOENT);
  if (attributes.type == PERF_TYPE_HARDWARE && attributes.config >= PERF_COUNT_HW_MAX) return refuse(EINVAL);
  if (attributes.sample_period != 0) return open_sampled(attributes, leader);

  std::vector<perf_event_attr> group = {attributes};
  if (leader >= 0) add_group(group, leader);
  if (!fit(group)) return refuse(EINVAL);
  std::size_t slot = events.size();
  while (slot > 0 && events[slot - 1].descriptor < 0) --slot;
  if (slot == events.size()) return refuse(EMFILE);
  // PAPI maps a page of it, where zeros tell it to use read().
  const int descriptor = memfd_create("event", MFD_CLOEXEC);
  if (descriptor < 0 || ftruncate(descriptor, 1 << 16) != 0) return -1;
  events[slot] = {descriptor, leader >= 0 ? leader : descriptor, attributes};
  return descriptor;
}

std::vector<std::uint64_t> reading_of(const Event& read) {
  const Event& leader = *find_event(read.leader);
  if (leader.evicted) return {};
  const std::uint64_t format = read.attributes.read_format;
  const std::uint64_t running = runs_here(leader.attributes) ? 1 : 0;
  const auto count = [&](const Event& event) {
    return running * signature_of(event.attributes) * (leader.stretches - event.stretches_at_reset);
  };
  std::vector<std::uint64_t> words = {(format & PERF_FORMAT_GROUP) != 0 ? 0 : count(read)};
  if ((format & PERF_FORMAT_TOTAL_TIME_ENABLED) != 0) words.push_back(leader.stretches * kStretchNanoseconds);
  if ((format & PERF_FORMAT_TOTAL_TIME_RUNNING) != 0)
    words.push_back(running * leader.stretches * kStretchNanoseconds);
  for (const Event& event : events) {
    if ((format & PERF_FORMAT_GROUP) == 0 || event.descriptor < 0 || event.leader != read.leader) continue;
    ++words.front();
    words.push_back(count(event));
  }
  return words;
}

}  // namespace

extern "C" {

long syscall(long number, ...) noexcept {
  std::array<long, 6> words{};
  va_list arguments;
  va_start(arguments, number);
  for (long& word : words) word = va_arg(arguments, long);
  va_end(arguments);
  if (number == SYS_perf_event_open) {
    return open_event(*reinterpret_cast<const perf_event_attr*>(words[0]), static_cast<int>(words[3]));
  }
  return NEXT(syscall)(number, words[0], words[1], words[2], words[3], words[4], words[5]);
}

int ioctl(int descriptor, unsigned long request, ...) noexcept {
  va_list arguments;
  va_start(arguments, request);
  void* argument = va_arg(arguments, void*);
  va_end(arguments);
  Event* event = find_event(descriptor);
  if (event == nullptr) return NEXT(ioctl)(descriptor, request, argument);
  if (request == PERF_EVENT_IOC_RESET) event->stretches_at_reset = find_event(event->leader)->stretches;
  if (request == PERF_EVENT_IOC_DISABLE) event->enabled = false;
  if (request == PERF_EVENT_IOC_ENABLE) {
    event->enabled = true;
    event->evicted = false;
    ++event->stretches;
    schedule();
  }
  return 0;
}

ssize_t read(int descriptor, void* buffer, std::size_t bytes) {
  const Event* event = find_event(descriptor);
  if (event == nullptr) return NEXT(read)(descriptor, buffer, bytes);
  const std::vector<std::uint64_t> words = reading_of(*event);
  const std::size_t size = words.size() * sizeof(std::uint64_t);
  if (size > bytes) return refuse(ENOSPC);
  if (size != 0) std::memcpy(buffer, words.data(), size);
  return static_cast<ssize_t>(size);
}

int close(int descriptor) {
  if (Event* event = find_event(descriptor)) *event = {};
  return NEXT(close)(descriptor);
}

std::FILE* fopen(const char* path, const char* mode) {
  return NEXT(fopen)(redirected(path).c_str(), mode);
}

std::FILE* fopen64(const char* path, const char* mode) {
  return NEXT(fopen64)(redirected(path).c_str(), mode);
}

DIR* opendir(const char* path) {
  return NEXT(opendir)(redirected(path).c_str());
}

int openat(int folder, const char* path, int flags, ...) {
  va_list arguments;
  va_start(arguments, flags);
  const mode_t mode = va_arg(arguments, mode_t);
  va_end(arguments);
  return NEXT(openat)(folder, redirected(path).c_str(), flags, mode);
}

int stat(const char* path, struct stat* facts) noexcept {
  return fstatat(AT_FDCWD, redirected(path).c_str(), facts, 0);
}

}  // extern "C"
