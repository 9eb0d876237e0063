#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace stmexp {

/// What a reader needs in order to judge figures measured on this host. Text is empty where unknown.
struct HostFacts {
  std::string cpu;
  std::string kernel;
  std::string governor;        ///< of the CPUs that the process may use; several are joined by ", "
  std::string boost;           ///< "on" or "off"
  std::string huge_pages;      ///< transparent ones: "always", "madvise" or "never"
  std::string numa_balancing;  ///< "on" or "off"
  bool virtual_machine = false;
  std::optional<double> load;  ///< the one-minute average
  /// CPUs' worth of other work on the CPUs that the process may use, sampled for a tenth of a second.
  std::optional<double> busy_cpus;
};

/// Call it while the process is idle. `root` holds the proc and sys folders.
HostFacts host_facts(const std::filesystem::path& root = "/");

/// What may spoil measurements on such a host, each with its remedy.
std::vector<std::string> host_warnings(const HostFacts& host);

}  // namespace stmexp
