#include <stmexp/experiments/run/native/host.hpp>

#include <fmt/core.h>
#include <sched.h>
#include <sys/utsname.h>

#include <chrono>
#include <fstream>
#include <set>
#include <sstream>
#include <thread>

#include <stmexp/experiments/files/text/strings.hpp>

namespace stmexp {
namespace {

namespace fs = std::filesystem;

/// Less than this is within the error of sampling timer ticks.
constexpr double kBusyCpusWorthAWarning = 0.3;

std::string first_line(const fs::path& file) {
  std::string line;
  std::getline(std::ifstream(file), line);
  return std::string(trim(line));
}

std::string cpuinfo_value(const fs::path& root, std::string_view key) {
  std::ifstream cpuinfo(root / "proc/cpuinfo");
  for (std::string line; std::getline(cpuinfo, line);) {
    const std::size_t colon = line.find(':');
    if (colon == std::string::npos || trim(std::string_view(line).substr(0, colon)) != key) continue;
    return std::string(trim(std::string_view(line).substr(colon + 1)));
  }
  return "";
}

std::string cpu_name(const fs::path& root) {
  if (std::string name = cpuinfo_value(root, "model name"); !name.empty()) return name;
  const std::string part = cpuinfo_value(root, "CPU part");
  return part.empty() ? "" : "Arm implementer " + cpuinfo_value(root, "CPU implementer") + " part " + part;
}

std::set<unsigned> allowed_cpus() {
  std::vector<cpu_set_t> mask(16);  // each holds 1,024 CPUs
  const std::size_t bytes = mask.size() * sizeof(cpu_set_t);
  std::set<unsigned> cpus;
  if (sched_getaffinity(0, bytes, mask.data()) != 0) return cpus;
  for (unsigned cpu = 0; cpu < bytes * 8; ++cpu) {
    if (CPU_ISSET_S(cpu, bytes, mask.data())) cpus.insert(cpu);
  }
  return cpus;
}

struct CpuTicks {
  double busy = 0;
  double total = 0;
};

CpuTicks read_ticks(const fs::path& root, const std::set<unsigned>& cpus) {
  CpuTicks ticks;
  std::ifstream stat(root / "proc/stat");
  for (std::string line; std::getline(stat, line);) {
    if (!line.starts_with("cpu") || line.starts_with("cpu ")) continue;
    std::istringstream fields(line.substr(3));
    if (unsigned cpu = 0; !(fields >> cpu) || !cpus.contains(cpu)) continue;
    // user, nice, system, idle, iowait, irq, softirq, steal
    double value = 0;
    for (int field = 0; field < 8 && fields >> value; ++field) {
      ticks.total += value;
      if (field != 3 && field != 4) ticks.busy += value;
    }
  }
  return ticks;
}

std::optional<double> sample_busy_cpus(const fs::path& root, const std::set<unsigned>& cpus) {
  const CpuTicks before = read_ticks(root, cpus);
  std::this_thread::sleep_for(std::chrono::milliseconds(100));
  const CpuTicks after = read_ticks(root, cpus);
  if (after.total <= before.total) return std::nullopt;
  return (after.busy - before.busy) / (after.total - before.total) * static_cast<double>(cpus.size());
}

std::string on_or_off(const fs::path& file, bool inverted = false) {
  const std::string value = first_line(file);
  return value.empty() ? "" : (value == "0") == inverted ? "on" : "off";
}

}  // namespace

HostFacts host_facts(const fs::path& root) {
  HostFacts host;
  const std::set<unsigned> cpus = allowed_cpus();
  const fs::path cpu_folder = root / "sys/devices/system/cpu";
  host.cpu = cpu_name(root);
  host.virtual_machine = cpuinfo_value(root, "flags").find("hypervisor") != std::string::npos;
  if (utsname system{}; uname(&system) == 0) {
    host.kernel = fmt::format("{} {} {}", system.sysname, system.release, system.machine);
  }

  std::set<std::string> governors;
  for (const unsigned cpu : cpus) {
    governors.insert(first_line(cpu_folder / fmt::format("cpu{}/cpufreq/scaling_governor", cpu)));
  }
  governors.erase("");
  host.governor = join({governors.begin(), governors.end()});
  host.boost = on_or_off(cpu_folder / "cpufreq/boost");
  if (host.boost.empty()) host.boost = on_or_off(cpu_folder / "intel_pstate/no_turbo", true);

  const std::string modes = first_line(root / "sys/kernel/mm/transparent_hugepage/enabled");
  if (const std::size_t open = modes.find('['); open != std::string::npos) {
    host.huge_pages = modes.substr(open + 1, modes.find(']') - open - 1);
  }
  host.numa_balancing = on_or_off(root / "proc/sys/kernel/numa_balancing");

  if (double load = 0; std::ifstream(root / "proc/loadavg") >> load) host.load = load;
  host.busy_cpus = sample_busy_cpus(root, cpus);
  return host;
}

std::vector<std::string> host_warnings(const HostFacts& host) {
  std::vector<std::string> warnings;
  if (!host.governor.empty() && host.governor != "performance") {
    warnings.push_back(fmt::format(
        "the CPU frequency follows the load (governor {}); run `sudo cpupower frequency-set -g performance`",
        host.governor));
  }
  if (host.boost == "on") {
    warnings.emplace_back(
        "frequency boost is on, so few threads run faster than many and scaling looks worse than it is; "
        "turn it off in /sys/devices/system/cpu (cpufreq/boost or intel_pstate/no_turbo)");
  }
  if (host.numa_balancing == "on") {
    warnings.emplace_back(
        "automatic NUMA balancing may move pages during a run; run `sudo sysctl kernel.numa_balancing=0`");
  }
  // The load average would not do: it remembers the build that has just ended.
  if (host.busy_cpus >= kBusyCpusWorthAWarning) {
    warnings.push_back(fmt::format(
        "other work kept {:.1f} CPUs busy when the run began; measure on an idle machine", *host.busy_cpus));
  }
  return warnings;
}

}  // namespace stmexp
