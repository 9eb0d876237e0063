#include <stmexp/perf/kernel_events.hpp>

#include <linux/perf_event.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>
#include <fstream>
#include <system_error>
#include <utility>

namespace stmexp::perf {
namespace {

/// The groups of a hybrid processor are switched one after another, so their times differ a little.
constexpr double kLeastCoverage = 0.98;

std::filesystem::path pmu_folder(const std::string& name = {}) {
  return std::filesystem::path("/sys/bus/event_source/devices") / name;
}

bool is_there(const std::filesystem::path& path) {
  std::error_code unreadable;
  return exists(path, unreadable);
}

std::optional<std::uint32_t> type_of_pmu(const std::string& name) {
  if (name.empty()) return PERF_TYPE_RAW;
  if (name == "software") return PERF_TYPE_SOFTWARE;
  if (std::uint32_t type = 0; std::ifstream(pmu_folder(name) / "type") >> type) return type;
  return std::nullopt;
}

[[noreturn]] void refuse_event(int error, const std::string& event) {
  throw std::system_error(error, std::generic_category(), "the kernel refuses " + event);
}

int open_code(const RawCode& code, std::uint32_t type, int leader, std::uint64_t sample_period) {
  if (code.config1 != 0 && kernel_ignores_offcore()) refuse_event(EOPNOTSUPP, code.text());
  perf_event_attr attributes{};
  attributes.size = sizeof attributes;
  attributes.type = type;
  attributes.config = code.config;
  attributes.config1 = code.config1;
  attributes.exclude_kernel = attributes.exclude_hv = 1;
  attributes.disabled = attributes.pinned = leader < 0 ? 1 : 0;
  attributes.read_format =
      PERF_FORMAT_GROUP | PERF_FORMAT_TOTAL_TIME_ENABLED | PERF_FORMAT_TOTAL_TIME_RUNNING;
  const auto open = [&] {
    return static_cast<int>(syscall(SYS_perf_event_open, &attributes, 0, -1, leader, PERF_FLAG_FD_CLOEXEC));
  };
  if (sample_period != 0) {
    attributes.sample_period = sample_period;
    attributes.sample_type = PERF_SAMPLE_IP;
    attributes.wakeup_events = 1;
    // Where the processor can, it then gives the instruction right after the access.
    attributes.precise_ip = 1;
    if (const int descriptor = open(); descriptor >= 0) return descriptor;
    attributes.precise_ip = 0;
  }
  const int descriptor = open();
  if (descriptor < 0) refuse_event(errno, code.text());
  return descriptor;
}

}  // namespace

bool kernel_has_pmu(const std::string& name) {
  return type_of_pmu(name).has_value();
}

// A core PMU is called "cpu" on x86, and lists its `cpus` on Arm and on hybrid processors.
bool kernel_has_core_pmu() {
  std::error_code error;
  for (const auto& device : std::filesystem::directory_iterator(pmu_folder(), error)) {
    if (device.path().filename() == "cpu" || is_there(device.path() / "cpus")) return true;
  }
  return false;
}

bool kernel_ignores_offcore() {
  return is_there(pmu_folder("cpu") / "format") && !is_there(pmu_folder("cpu") / "format/offcore_rsp");
}

bool counts_per_thread(const RawEvent& event) {
  return std::none_of(event.begin(), event.end(), [](const RawCode& code) {
    return !code.pmu.empty() && is_there(pmu_folder(code.pmu) / "cpumask");
  });
}

KernelCounters::File::File(File&& other) noexcept : descriptor_(std::exchange(other.descriptor_, -1)) {}

KernelCounters::File::~File() {
  if (descriptor_ >= 0) close(descriptor_);
}

KernelCounters::KernelCounters(const std::vector<RawEvent>& events, std::uint64_t sample_period)
    : events_(events.size()) {
  for (std::size_t event = 0; event < events.size(); ++event) {
    bool opened = false;
    for (const RawCode& code : events[event]) {
      const std::optional<std::uint32_t> type = type_of_pmu(code.pmu);
      if (!type) continue;  // this machine has no such cores
      auto group =
          std::find_if(groups_.begin(), groups_.end(), [&](const Group& g) { return g.type == *type; });
      Group& own = group != groups_.end() ? *group : groups_.emplace_back(Group{*type});
      const int leader = own.files.empty() ? -1 : own.files.front().get();
      own.files.emplace_back(open_code(code, *type, leader, sample_period));
      own.events.push_back(event);
      opened = true;
    }
    if (!opened) refuse_event(ENODEV, text_of(events[event]));
  }
}

KernelCounters::Reading KernelCounters::Group::read() const {
  constexpr std::size_t kHeader = 3;
  std::vector<std::uint64_t> words(kHeader + files.size());
  const std::size_t bytes = words.size() * sizeof(std::uint64_t);
  // A pinned group that found no room reads as an empty file.
  if (::read(files.front().get(), words.data(), bytes) != static_cast<ssize_t>(bytes)) {
    throw std::system_error(EBUSY, std::generic_category(), "the events did not get their counters");
  }
  return {words[1], words[2], {words.begin() + kHeader, words.end()}};
}

void KernelCounters::switch_all(unsigned long request) const {
  for (const Group& group : groups_) {
    if (ioctl(group.files.front().get(), request, 0) != 0) {
      throw std::system_error(errno, std::generic_category(), "the counters cannot be switched");
    }
  }
}

void KernelCounters::start() {
  for (Group& group : groups_) group.at_start = group.read();
  switch_all(PERF_EVENT_IOC_ENABLE);
}

std::vector<double> KernelCounters::stop() {
  switch_all(PERF_EVENT_IOC_DISABLE);
  std::vector<double> values(events_), running(events_);
  std::uint64_t enabled = UINT64_MAX;
  for (const Group& group : groups_) {
    const Reading now = group.read();
    enabled = std::min(enabled, now.enabled - group.at_start.enabled);
    for (std::size_t member = 0; member < group.events.size(); ++member) {
      values[group.events[member]] += static_cast<double>(now.counts[member] - group.at_start.counts[member]);
      running[group.events[member]] += static_cast<double>(now.running - group.at_start.running);
    }
  }
  for (const double covered : running) {
    if (covered > 0 && covered >= kLeastCoverage * static_cast<double>(enabled)) continue;
    throw std::runtime_error("a worker ran on a kind of core that does not have the event");
  }
  return values;
}

void KernelCounters::stop_trial() {
  switch_all(PERF_EVENT_IOC_DISABLE);
  for (Group& group : groups_) group.at_start = group.read();
}

std::vector<int> KernelCounters::descriptors() const {
  std::vector<int> all;
  for (const Group& group : groups_) {
    for (const File& file : group.files) all.push_back(file.get());
  }
  return all;
}

}  // namespace stmexp::perf
