// Software transactional memory for applications; see docs/library.md.
//
//   stmexp::Var<int> from{100}, to{0};
//   stmexp::atomically([&](stmexp::Tx& tx) {
//     tx.write(from, tx.read(from) - 10);
//     tx.write(to, tx.read(to) + 10);
//   });
#pragma once

#include <stmexp/clocks/global.hpp>
#include <stmexp/library/per_transaction_box.hpp>
#include <stmexp/library/var.hpp>
#include <stmexp/protocols/sser.hpp>

namespace stmexp {

/// Says that a transaction will probably not write. If it does, it may run once more.
inline constexpr Hint read_only = Hint::read_only;

/// Says that a transaction must run exactly once, so that its body may do I/O. It runs alone.
inline constexpr struct Irrevocable {
} irrevocable;

/// The library on a protocol from <stmexp/protocols/...> and a clock from <stmexp/clocks/...>.
/// Each pair has its own variables, and its transactions are independent of any other pair's.
template <template <class> class ProtocolOf = Sser, template <class> class ClockOf = GlobalClock>
  requires Protocol<ProtocolOf<NativeMemory>> && Clock<ClockOf<NativeMemory>, NativeMemory>
class Stm {
  using D = Domain<ProtocolOf, ClockOf>;

 public:
  using Tx = BasicTx<D>;
  template <class T>
  using Var = BasicVar<T, D>;
  /// Jvstm only.
  template <class T>
  using PerTransactionBox = BasicPerTransactionBox<T, D>;

  /// Runs `body(tx)` until it commits, and returns its result by value. An exception undoes it and
  /// propagates. Inside another transaction it is nested: an exception then undoes this body alone.
  template <class Body>
  static auto atomically(Hint hint, Body&& body) {
    detail::check_body<Body, Tx>();
    return Attempts<D>::run(hint, body);
  }

  template <std::same_as<Irrevocable> Choice, class Body>
  static auto atomically(Choice /*choice*/, Body&& body) {
    detail::check_body<Body, Tx>();
    return Attempts<D>::run_irrevocably(body);
  }

  template <class Body>
  static auto atomically(Body&& body) {
    return atomically(Hint::none, body);
  }

  /// Waits until every transaction that is running has ended, and destroys all that was freed before.
  /// After it, data that an earlier commit made unreachable may be used like any private data.
  static void quiesce() { Attempts<D>::quiesce(); }

  /// Running totals; the difference of two readings on one thread is what that thread did in between.
  static Statistics statistics() { return Attempts<D>::statistics(); }
};

// The default: sser on the global clock, which is opaque.

using Tx = Stm<>::Tx;
template <class T>
using Var = Stm<>::Var<T>;

template <class Body>
auto atomically(Hint hint, Body&& body) {
  return Stm<>::atomically(hint, body);
}

template <std::same_as<Irrevocable> Choice, class Body>
auto atomically(Choice choice, Body&& body) {
  return Stm<>::atomically(choice, body);
}

template <class Body>
auto atomically(Body&& body) {
  return Stm<>::atomically(body);
}

inline void quiesce() {
  Stm<>::quiesce();
}

}  // namespace stmexp
