// The Protocol contract, and the per-thread context that every protocol derives from.
#pragma once

#include <algorithm>
#include <concepts>
#include <exception>
#include <optional>

#include <stmexp/core/clock.hpp>
#include <stmexp/core/escape.hpp>
#include <stmexp/core/guarantees.hpp>
#include <stmexp/core/lock_wait.hpp>
#include <stmexp/core/log.hpp>
#include <stmexp/core/memory.hpp>
#include <stmexp/core/reclaimer.hpp>
#include <stmexp/core/setup.hpp>
#include <stmexp/core/statistics.hpp>

namespace stmexp {

/// What a protocol's constructor passes on to Context.
template <class Memory>
struct ThreadSetup {
  Memory memory;
  unsigned thread;
  AnyClock<Memory>& clock;
  Epochs& epochs;
  Contention contention = Contention::backoff;
};

/// A position in an attempt's logs of allocations and frees.
struct HeapMark {
  std::size_t allocated;
  std::size_t freed;
};

/// A thread's state. Modelled threads are fibers, so none of it may live in thread_local.
template <class M>
class Context {
 public:
  using Memory = M;

  explicit Context(const ThreadSetup<M>& setup)
      : reclaimer(setup.memory, setup.epochs, setup.thread),
        memory(setup.memory),
        thread(setup.thread),
        contention_policy(setup.contention),
        clock(setup.clock, {setup.memory, setup.thread, &statistics}) {}

  /// Leaves the transaction's body. The protocol's rollback() is called next.
  [[noreturn, gnu::cold, gnu::noinline]] void abort(AbortCause cause) {
    if (!abort_cause) abort_cause = cause;
    escape.leave();
  }

  /// Starts a wait for something that another transaction holds.
  [[nodiscard]] LockWait<M> lock_wait() const { return {memory, contention_policy}; }

  [[nodiscard]] HeapMark heap_mark() const { return {allocated.size(), freed.size()}; }

  /// Takes back the frees and allocations between two marks, when part of an attempt is undone. The read set
  /// may still point into the allocated objects, so they go when the attempt ends.
  void undo_heap(HeapMark from, HeapMark to) {
    for (std::size_t index = from.freed; index < to.freed; ++index) freed[index].address = nullptr;
    for (std::size_t index = from.allocated; index < to.allocated; ++index) freed.push(allocated[index]);
  }

  Reclaimer<M> reclaimer;  ///< first, so that an attempt spends no register on its address
  [[no_unique_address]] M memory;
  unsigned thread;
  Contention contention_policy;
  Statistics statistics;
  ClockPort<M> clock;

  Log<Block> allocated;  ///< by this attempt: disposed of if it aborts
  Log<Block> freed;      ///< by this attempt: retired if it commits
  Escape escape;
  std::optional<AbortCause> abort_cause;
  std::exception_ptr thrown;  ///< by the body, until the attempt is undone
};

/// An object of a protocol's class is one thread's transaction descriptor.
///
///   Cell        one variable: its committed `Word value` and any metadata, valid when all is zero
///   Shared      what all threads share, built from the Setup
///   begin, read, write, commit   the last three may call abort(cause), which does not return
///   rollback    undoes an attempt, wherever it stopped
///
/// Optional:
///   consistent()        whether all that was read is still current; needed unless the protocol is opaque
///   speculate(site)     called for each transaction, with its site if it was given no hint; may return one
///   savepoint(), roll_back_to(savepoint)   closed nesting of its own
///   step_aside()        after rollback(), unless the next attempt is sure to follow: the transaction may
///                       have ended or may block, so no other may go on waiting for it
template <class P>
concept Protocol = std::derived_from<P, Context<typename P::Memory>> &&
                   std::constructible_from<typename P::Shared, const Setup&> &&
                   std::constructible_from<P, typename P::Shared&, const ThreadSetup<typename P::Memory>&> &&
                   requires(P protocol, typename P::Cell& cell, Word value, Hint hint) {
                     { P::info() } -> std::same_as<ProtocolInfo>;
                     { cell.value } -> std::same_as<Word&>;
                     protocol.begin(hint);
                     { protocol.read(cell) } -> std::same_as<Word>;
                     protocol.write(cell, value);
                     protocol.commit();
                     protocol.rollback();
                   };

/// Another STM runtime, which restarts transactions itself. Its enclose(hint, body, restarted) runs the body
/// in one of its transactions, asks restarted() after each abort whether to go on, and returns whether it
/// committed. Its begin, commit and rollback do nothing.
template <class P>
concept ForeignProtocol =
    Protocol<P> && requires(P protocol, Hint hint, void (*body)(), bool (*restarted)()) {
      { protocol.enclose(hint, body, restarted) } -> std::same_as<bool>;
    };

/// A Cell without metadata.
struct PlainCell {
  Word value;
};

/// A Shared with nothing in it.
struct NothingShared {
  explicit NothingShared(const Setup& /*setup*/) {}
};

/// A string literal as a template argument.
template <std::size_t Size>
struct Label {
  constexpr Label(const char (&literal)[Size]) { std::copy_n(literal, Size, text); }

  char text[Size]{};
};

/// A Shared that is one word on a line of its own, in the first thread's node. Reports call it `Name`.
template <Label Name>
struct OneWordShared {
  explicit OneWordShared(const Setup& setup)
      : word(setup.arena.isolated_word(Name.text, setup.seats.front().numa_node)) {}

  Word& word;
};

/// For ProtocolInfo::claims, where they depend on neither the clock nor the parameters.
inline auto always(Properties properties) {
  return [properties](ClockGuarantees, const Parameters&) { return properties; };
}

}  // namespace stmexp
