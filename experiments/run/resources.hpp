// What Linux tells of memory and of a running process.
#pragma once

#include <sys/types.h>

#include <filesystem>

namespace stmexp {

/// Bytes of physical memory, or fewer if a control group (a container, a Slurm job) or `ulimit -v` says so.
/// `root` holds the proc and sys folders.
double usable_memory(const std::filesystem::path& root = "/");

struct ProcessUsage {
  double cpu_seconds = 0;
  double resident_bytes = 0;
  bool wants_to_run = false;  ///< some thread is runnable, or waits for a disk
};

ProcessUsage process_usage(pid_t process);

}  // namespace stmexp
