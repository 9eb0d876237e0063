#pragma once

#include <stmexp/core/protocol.hpp>

namespace stmexp {

/// The limit that no STM can pass: plain loads and stores on one thread. It cannot undo a write.
template <class M>
class Sequential : public Context<M> {
 public:
  using Cell = PlainCell;
  using Shared = NothingShared;

  static ProtocolInfo info() {
    ProtocolInfo info{"sequential", "no synchronization, on one thread: the limit", always(kOpaque)};
    info.traits = {ProtocolTrait::single_thread};
    return info;
  }

  Sequential(Shared& /*shared*/, const ThreadSetup<M>& setup) : Context<M>(setup) {}

  void begin(Hint /*hint*/) {}
  // Any cell, so that a derived protocol can choose its own.
  Word read(auto& cell) { return this->memory.load(cell.value, relaxed, Role::data); }
  void write(auto& cell, Word value) { this->memory.store(cell.value, value, relaxed, Role::data); }
  void commit() {}
  void rollback() {}
};

}  // namespace stmexp
