#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

namespace stmexp::check {

/// kMaxThreads of the model's fibers, guarded so that a crash or an exception in one is a finding.
class Fibers {
 public:
  Fibers();
  Fibers(const Fibers&) = delete;
  Fibers& operator=(const Fibers&) = delete;
  ~Fibers();

  /// `body` must outlive the fiber, which starts at the first resume.
  void prepare(unsigned fiber, const std::function<void(unsigned)>& body);
  /// Runs it until it suspends or returns. If it crashes or throws instead, says how.
  std::optional<std::string> resume(unsigned fiber);
  /// Called by the fiber itself.
  void suspend(unsigned fiber);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace stmexp::check
