// A stmexp with one more baseline, `padded`: no synchronization, but variables as large as inline metadata
// makes them. It separates what that layout costs in cache misses from what the barriers cost.
#include <stmexp/experiments/cli/builtins/registration.hpp>
#include <stmexp/experiments/cli/plugin.hpp>

namespace stmexp {

template <class Memory>
class Padded : public Sequential<Memory> {
 public:
  using Cell = InlineLocks::Cell;

  using Sequential<Memory>::Sequential;

  static ProtocolInfo info() {
    ProtocolInfo info = Sequential<Memory>::info();
    info.name = "padded";
    info.description = "sequential, with an unused lock beside each value: the limit of inline metadata";
    return info;
  }
};

const Plugin padded_plugin([](Registry& registry) { add_protocol<Padded>(registry); });

}  // namespace stmexp
