// Runs each job in a process of its own, so that a crash, a hang or a leak costs one row.
//
// Forking while other threads run would copy their locks, the allocator's among them. So the sweep forks its
// supervisors while it still has one thread, and each supervisor, which never starts another, forks a
// worker for each job. The kernel kills a supervisor when the sweep dies, and a worker when its supervisor
// does.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <functional>
#include <optional>

#include <stmexp/experiments/files/results/durable_file.hpp>
#include <stmexp/experiments/run/interruption.hpp>
#include <stmexp/experiments/run/outcome.hpp>

namespace stmexp {

struct Job {
  std::uint64_t number = 0;
  /// Time that the worker spends waiting for a CPU or a disk does not count, so load cannot cause a timeout.
  double timeout_seconds = 0;
  double memory_bytes = 0;
};

class Supervisor {
 public:
  /// `work` is called in the worker with Job::number, and sees memory as it is now.
  explicit Supervisor(std::function<Measurement(std::uint64_t)> work);
  Supervisor(const Supervisor&) = delete;
  Supervisor& operator=(const Supervisor&) = delete;
  /// Returns when the supervisor and its worker are gone.
  ~Supervisor();

  /// From any one thread at a time. Nothing if it was interrupted, after which it takes no further job.
  std::optional<Outcome> run(const Job& job, const Interruption& interruption);

 private:
  void start();
  /// Returns the wait status.
  int stop();

  std::function<Measurement(std::uint64_t)> work_;
  Descriptor socket_;
  pid_t process_ = -1;
};

}  // namespace stmexp
