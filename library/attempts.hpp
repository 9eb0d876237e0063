#pragma once

#include <exception>
#include <optional>
#include <utility>

#include <stmexp/core/atomically.hpp>
#include <stmexp/library/tx.hpp>

namespace stmexp {

/// A call of `atomically`: the attempts of its body. What happens between them is in detail::Member.
template <class D>
class Attempts {
  using Tx = BasicTx<D>;

 public:
  template <class Body>
  static auto run(Hint hint, Body& body) {
    Tx& tx = Tx::of_this_thread();
    if (tx.in_attempt()) [[unlikely]]
      return run_nested(tx, body);
    tx.prepare();
    tx.engine_->open(hint, &detail::kSite<Body>);
    tx.enter();
    return until_committed(tx, hint, body);
  }

  template <class Body>
  static auto run_irrevocably(Body& body) {
    Tx& tx = Tx::of_this_thread();
    if (tx.in_attempt()) {
      tx.become_irrevocable();
      return run_nested(tx, body);
    }
    tx.prepare();
    tx.enter_alone(&detail::kSite<Body>);
    return until_committed(tx, Hint::update, body);
  }

  static void quiesce() { Tx::of_this_thread().quiesce(); }

  static Statistics statistics() { return Tx::of_this_thread().engine_->statistics; }

 private:
  template <class Body>
  [[gnu::noinline]] static auto run_nested(Tx& tx, Body& body) {
    return tx.nest(body);
  }

  template <class Body>
  [[gnu::always_inline]] static auto until_committed(Tx& tx, Hint hint, Body& body) {
    constexpr bool kVoid = std::is_void_v<decltype(body(tx))>;
    using Result = std::optional<std::conditional_t<kVoid, bool, detail::ResultOf<Body, Tx>>>;
    [[maybe_unused]] Result result;
    for (;;) {
      try {
        tx.engine_->begin_attempt();
        if constexpr (kVoid) {
          body(tx);
        } else {
          result.emplace(body(tx));
        }
        tx.admit();
        tx.engine_->commit_attempt();
        break;
      } catch (...) {
        tx.catch_exception();
      }
      if constexpr (kVoid || std::is_trivially_destructible_v<Result>) {
        tx.recover({hint, &detail::kSite<Body>, nullptr, nullptr});
      } else {
        tx.recover(
            {hint, &detail::kSite<Body>, &result, [](void* own) { static_cast<Result*>(own)->reset(); }});
      }
    }
    tx.leave_reclaimer();
    tx.finish();
    if constexpr (!kVoid) return std::move(*result);
  }
};

}  // namespace stmexp
