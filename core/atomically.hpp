// Runs a body as a transaction of an explicit Transaction, again and again until it commits.
// Applications use <stmexp/stmexp.hpp>, which adds nesting, blocking and implicit threads.
#pragma once

#include <exception>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>

#include <stmexp/core/escape.hpp>
#include <stmexp/core/transaction.hpp>

namespace stmexp {

/// Chooses aborts that jump out of the body. No object with a destructor may be alive across an access.
inline constexpr struct CheapAbort {
} cheap_abort;

namespace detail {

/// Its address stands for one transactional block of the program.
template <class Body>
inline constexpr char kSite = 0;

/// The body itself or, since a function has no `void*`, a pointer to it.
template <class Body>
std::conditional_t<std::is_function_v<Body>, Body*, Body&> as_object(Body& body) {
  return body;
}

/// Where an attempt leaves what its body returned.
template <class P, class Body, class Result = std::invoke_result_t<Body&, Transaction<P>&>>
using Outcome = std::optional<std::conditional_t<std::is_void_v<Result>, bool, std::decay_t<Result>>>;

/// An Escape::Attempt, with the protocol's steps and the body inlined. It starts a cache line, so that its
/// speed does not depend on where the linker puts it.
template <bool Jumps, class P, class Body>
[[gnu::noinline, gnu::flatten, gnu::aligned(64)]] bool run_attempt(void* transaction, void* function,
                                                                   void* outcome) {
  auto& tx = *static_cast<Transaction<P>*>(transaction);
  auto& body = *static_cast<Body*>(function);
  tx.begin_attempt();
  if constexpr (std::is_void_v<decltype(body(tx))>) {
    body(tx);
  } else {
    static_cast<Outcome<P, Body>*>(outcome)->emplace(body(tx));
  }
  // Set here only if the body swallowed an AbortSignal.
  if (!Jumps && tx.abort_cause) [[unlikely]]
    tx.abort(*tx.abort_cause);
  tx.commit_attempt();
  return true;
}

/// Undoes an attempt that aborted or threw, and rethrows. An exception that an inconsistent snapshot may have
/// caused is dropped instead, and the transaction runs again. Called after the handler has ended, because a
/// modelled fiber must not be switched while it handles an exception.
template <class P>
[[gnu::noinline]] void recover(Transaction<P>& tx) {
  const std::exception_ptr thrown = std::exchange(tx.thrown, nullptr);
  const bool consistent = tx.is_sound();
  const AbortCause cause = consistent ? tx.abort_attempt() : tx.abort_attempt_to_retry();
  if (consistent) std::rethrow_exception(thrown);
  tx.wait_to_retry(cause);
}

template <bool Jumps, class P, class Callable>
[[gnu::always_inline]] inline auto run_until_committed(Transaction<P>& tx, Callable&& body) {
  using Body = std::remove_reference_t<Callable>;
  constexpr Escape::Attempt kAttempt = run_attempt<Jumps, P, Body>;
  void* const function = const_cast<std::remove_const_t<Body>*>(std::addressof(body));
  Outcome<P, Body> outcome;
  for (;;) {
    try {
      if (Jumps ? tx.escape.call(kAttempt, &tx, function, &outcome) : kAttempt(&tx, function, &outcome))
          [[likely]]
        break;
    } catch (...) {
      tx.thrown = std::current_exception();
    }
    outcome.reset();
    recover(tx);
  }
  if constexpr (!std::is_void_v<decltype(body(tx))>) return std::move(*outcome);
}

template <class P, class Body>
auto run_foreign(Transaction<P>& tx, Hint hint, Body& body) {
  using Result = decltype(body(tx));
  [[maybe_unused]] std::conditional_t<std::is_void_v<Result>, bool, Result> result{};
  const auto attempt = [&] {
    tx.begin_attempt();
    if constexpr (std::is_void_v<Result>) {
      body(tx);
    } else {
      result = body(tx);
    }
  };
  if (!tx.enclose(hint, attempt, [&tx] { return tx.may_retry(tx.abort_attempt()); })) throw GaveUp{};
  tx.commit_attempt();
  if constexpr (!std::is_void_v<Result>) return result;
}

}  // namespace detail

/// An abort unwinds the body. An exception from the body undoes the transaction and propagates.
template <class P, class Body>
auto atomically(Transaction<P>& tx, Hint hint, Body&& body) {
  tx.open(hint, &detail::kSite<Body>);
  tx.escape.choose_unwinding();
  return detail::run_until_committed<false>(tx, detail::as_object(body));
}

/// The same with cheap aborts, for timed workloads.
template <class P, class Body>
[[gnu::always_inline]] inline auto atomically(CheapAbort /*choice*/, Transaction<P>& tx, Hint hint,
                                              Body&& body) {
  tx.open(hint, &detail::kSite<Body>);
  if constexpr (ForeignProtocol<P>) {
    return detail::run_foreign(tx, hint, body);
  } else {
    return detail::run_until_committed<true>(tx, detail::as_object(body));
  }
}

}  // namespace stmexp
