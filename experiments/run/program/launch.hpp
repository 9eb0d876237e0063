// Starts a program on the runtime, with a point's protocol, clock and placement.
#pragma once

#include <sys/types.h>

#include <csignal>
#include <filesystem>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include <stmexp/experiments/registry/registry.hpp>
#include <stmexp/experiments/run/program/shared_block.hpp>
#include <stmexp/library/itm/ledger.hpp>

namespace stmexp::program {

/// One execution. The process must have only one thread.
class Launch {
 public:
  Launch(const Registry& registry, const Point& point, std::uint64_t seed);

  /// After those that were added before, and before the user's own.
  void preload(const std::filesystem::path& library);
  void set(const std::string& variable, const std::string& value) { variables_[variable] = value; }

  /// `prepare` is called in the child. Throws InputError if the file cannot be executed.
  pid_t start(const std::filesystem::path& executable, const std::vector<std::string>& words,
              const std::function<void()>& prepare);

  [[nodiscard]] itm::Ledger& ledger() const { return *ledger_; }

 private:
  SharedBlock<itm::Ledger> ledger_;
  std::map<std::string, std::string> variables_;
  std::vector<unsigned> cpus_;
  std::vector<std::string> libraries_;
  std::vector<Descriptor> folders_;
};

/// Keeps signals pending while it lives, so that they can be waited for.
class HeldSignals {
 public:
  explicit HeldSignals(std::initializer_list<int> signals);
  HeldSignals(const HeldSignals&) = delete;
  HeldSignals& operator=(const HeldSignals&) = delete;
  ~HeldSignals() { release(); }

  [[nodiscard]] const sigset_t& set() const { return held_; }
  /// A child must call it, or it would inherit them held.
  void release() const;

 private:
  sigset_t held_{};
  sigset_t before_{};
};

/// "signal 11 (Segmentation fault)"
std::string signal_text(int signal);

inline constexpr const char* kNeverUsedRuntime =
    "ran no transaction on libstmexp-itm.so; it must be built with -fgnu-tm, and linked dynamically";

}  // namespace stmexp::program
