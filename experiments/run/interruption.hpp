#pragma once

#include <array>
#include <csignal>

#include <stmexp/experiments/files/results/durable_file.hpp>

namespace stmexp {

/// While it lives, Ctrl-C, SIGTERM and a hang-up ask the sweep to stop instead of ending the process, and
/// neither a closed pipe nor a limit on file size ends it. One at a time.
class Interruption {
 public:
  Interruption();
  Interruption(const Interruption&) = delete;
  Interruption& operator=(const Interruption&) = delete;
  ~Interruption();

  /// As the signals do.
  void request() const;
  [[nodiscard]] bool requested() const;
  /// Readable once a stop has been requested.
  [[nodiscard]] int descriptor() const { return event_.get(); }

  static constexpr std::array<int, 5> kSignals = {SIGINT, SIGTERM, SIGHUP, SIGPIPE, SIGXFSZ};

 private:
  Descriptor event_;
  std::array<struct sigaction, kSignals.size()> previous_{};
};

}  // namespace stmexp
