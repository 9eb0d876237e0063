// What a transaction leaves to be done when it ends: the program's actions, and giving memory back.
#pragma once

#include <cstddef>
#include <cstdint>
#include <new>

// Clang 16 declares it only on request.
void operator delete(void* block, std::size_t bytes) noexcept;

namespace stmexp::itm {

struct Action {
  enum class Kind : std::uint8_t {
    on_commit,
    on_undo,
    allocated,  ///< released if the transaction is undone
    freed,      ///< released if it commits
    discarded,  ///< allocated by a cancelled inner transaction; the protocol's logs may still point into it
    spent,
  };

  Kind kind;
  void (*function)(void*);  ///< null for the sized operator delete
  void* argument;
  std::size_t bytes = 0;

  void run() const { function != nullptr ? function(argument) : ::operator delete(argument, bytes); }
};

}  // namespace stmexp::itm
