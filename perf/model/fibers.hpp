// The fibers of the model and of the schedule explorer.
#pragma once

#include <functional>
#include <memory>

namespace stmexp::model {

/// Fibers 0 to count - 1, which hand the host thread directly to one another. The creator takes part as
/// number `count`. They are dropped where they stand, without unwinding: a stuck protocol cannot be unwound.
class Fibers {
 public:
  /// `body` gets its fiber's number, and neither returns nor throws.
  Fibers(unsigned count, std::function<void(unsigned)> body);
  ~Fibers();

  /// Drops a fiber that is not running, so that the next switch to it starts `body` afresh on the same stack.
  void restart(unsigned fiber);
  /// For the creator, when it has jumped out of a fiber instead of being switched to.
  void reclaim_thread();

  /// Returns when some fiber switches back to the caller.
  void switch_to(unsigned fiber);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace stmexp::model
