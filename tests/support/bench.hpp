#pragma once

#include <optional>
#include <thread>
#include <vector>

#include <stmexp/clocks/global.hpp>
#include <stmexp/core/atomically.hpp>
#include <stmexp/core/runtime.hpp>

namespace stmexp::test {

/// Descriptors of a protocol on a clock. Driving several from one thread gives exact interleavings.
template <template <class> class ProtocolOf, template <class> class ClockOf = GlobalClock>
struct Bench {
  using P = ProtocolOf<NativeMemory>;
  using Tx = Transaction<P>;
  using Var = WordVar<Word, P>;

  /// Backoff by default, so that threads do not spend their time slices on a descheduled lock holder.
  explicit Bench(unsigned threads = 2, Parameters parameters = {},
                 Contention contention = Contention::backoff)
      : setup{arena, std::vector<Seat>(threads), with_defaults(std::move(parameters)), contention},
        runtime(setup, make_clock<ClockOf, NativeMemory>(setup)) {
    for (unsigned thread = 0; thread < threads; ++thread) runtime.attach(thread, {});
  }

  static Parameters with_defaults(Parameters parameters) {
    parameters.add_defaults(P::info().parameters);
    parameters.add_defaults(ClockOf<NativeMemory>::info().parameters);
    return parameters;
  }

  Tx& operator[](unsigned thread) { return runtime[thread]; }

  Tx& begin(unsigned thread, Hint hint = Hint::none) {
    Tx& tx = runtime[thread];
    tx.open(hint, nullptr);
    tx.escape.choose_unwinding();
    tx.begin_attempt();
    return tx;
  }

  /// Commits `value` to each of the variables.
  template <class... Variables>
  void set(unsigned thread, Word value, Variables&... variables) {
    atomically(runtime[thread], Hint::update, [&](Tx& tx) { (tx.write(variables, value), ...); });
  }

  HeapArena arena;
  Setup setup;
  Runtime<P> runtime;
};

/// Why the step aborted the transaction, if it did.
template <class Tx, class Step>
std::optional<AbortCause> abort_of(Tx& tx, Step step) {
  try {
    step();
  } catch (const AbortSignal&) {
    return tx.abort_attempt();
  }
  return std::nullopt;
}

template <class Tx>
std::optional<AbortCause> abort_of_commit(Tx& tx) {
  return abort_of(tx, [&] { tx.commit_attempt(); });
}

template <class Work>
void on_threads(unsigned count, Work work) {
  std::vector<std::jthread> threads;
  for (unsigned thread = 0; thread < count; ++thread) threads.emplace_back(work, thread);
}

/// Counts its live copies.
struct Counted {
  explicit Counted(int& counter) : live(&counter) { ++*live; }
  Counted(const Counted& other) : live(other.live) { ++*live; }
  Counted& operator=(const Counted&) = delete;
  ~Counted() { --*live; }

  int* live;
};

}  // namespace stmexp::test
