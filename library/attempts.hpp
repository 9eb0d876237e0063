#pragma once

#include <exception>
#include <optional>
#include <utility>

#include <stmexp/core/atomically.hpp>
#include <stmexp/library/tx.hpp>

namespace stmexp {

/// One outermost call of `atomically`: its attempts, and the handlers, sleep and fallback between them.
template <class D>
class Attempts {
  using Tx = BasicTx<D>;
  using State = typename Tx::State;

 public:
  template <class Body>
  static auto run(Hint hint, Body& body) {
    static_assert(std::is_invocable_v<Body&, Tx&>, "the body of a transaction takes one argument, a Tx&");
    Tx& tx = Tx::of_this_thread();
    if (tx.state_ == State::running) return tx.nest(body);
    Attempts attempts(tx, hint, &detail::kSite<Body>);
    if constexpr (std::is_void_v<decltype(body(tx))>) {
      attempts.until_committed([&] { tx.call(body); });
    } else {
      std::optional<decltype(tx.call(body))> result;
      attempts.until_committed([&] { result.emplace(tx.call(body)); });
      return std::move(*result);
    }
  }

  static void quiesce() {
    Tx& tx = Tx::of_this_thread();
    if (tx.state_ != State::idle)
      throw UsageError("quiesce() would wait for the transaction that it is called from");
    tx.state_ = State::finishing;
    tx.engine_.reclaimer.drain();
    tx.state_ = State::idle;
  }

  static Statistics statistics() { return Tx::of_this_thread().engine_.statistics; }

 private:
  /// With backoff, this many conflicts in a row take under a millisecond.
  static constexpr unsigned kAbortsBeforeFallback = 16;

  Attempts(Tx& tx, Hint hint, const void* site) : tx_(tx), hint_(hint), site_(site) {
    if (tx.state_ != State::idle)
      throw UsageError("the destructor of a freed object may only load variables, not run a transaction");
    tx.engine_.open(hint, site);
  }
  ~Attempts() { release_fallback(); }

  template <class Attempt>
  void until_committed(const Attempt& attempt) {
    for (;;) {
      std::exception_ptr thrown;
      try {
        begin();
        attempt();
        tx_.state_ = State::finishing;
        tx_.engine_.commit_attempt();
        break;
      } catch (...) {
        thrown = std::current_exception();
      }
      recover(thrown);
    }
    end();
    release_fallback();
    domain_.waiting_room.announce({tx_.written_.begin(), tx_.written_.size()});
    if (!tx_.commit_handlers_.empty() || !tx_.abort_handlers_.empty()) run_handlers(true);
  }

  void begin() {
    if (!tx_.holds_fallback_ && domain_.fallback.held()) domain_.fallback.wait_for_holder();
    tx_.read_.clear();
    tx_.written_.clear();
    tx_.undo_.clear();
    tx_.state_ = State::running;
    tx_.engine_.begin_attempt();
  }

  void end() {
    tx_.engine_.reclaimer.leave();
    tx_.state_ = State::idle;
  }

  /// Returns if there is to be another attempt.
  [[gnu::noinline]] void recover(const std::exception_ptr& thrown) {
    auto& engine = tx_.engine_;
    tx_.state_ = State::finishing;
    const bool conflict = !engine.is_sound();
    const bool blocked = std::exchange(tx_.retry_requested_, false);
    const AbortCause cause = engine.abort_attempt();
    end();
    if (conflict) {
      if (cause == AbortCause::upgrade) hint_ = Hint::update;
      if (++conflicts_ >= kAbortsBeforeFallback && !std::exchange(tx_.holds_fallback_, true))
        domain_.fallback.acquire();
      engine.wait_to_retry(cause);
      run_handlers(false);
      return;
    }
    release_fallback();
    // Handlers may run transactions of their own, which reuse the log.
    const std::vector<const void*> read(tx_.read_.begin(), tx_.read_.end());
    run_handlers(false);
    if (!blocked) std::rethrow_exception(thrown);
    if (read.empty()) throw UsageError("retry() before any read would sleep for ever");
    if (!waiter_) waiter_.emplace(domain_.waiting_room);
    waiter_->wait(read);
    conflicts_ = 0;
  }

  /// All handlers run; then the first exception that one threw propagates.
  [[gnu::noinline]] void run_handlers(bool committed) {
    const auto on_commit = std::exchange(tx_.commit_handlers_, {});
    const auto on_abort = std::exchange(tx_.abort_handlers_, {});
    std::exception_ptr first;
    const auto run_one = [&first](const std::function<void()>& handler) {
      try {
        handler();
      } catch (...) {
        if (!first) first = std::current_exception();
      }
    };
    for (auto handler = on_abort.rbegin(); handler != on_abort.rend(); ++handler) {
      if (!committed || handler->undone) run_one(handler->run);
    }
    if (committed) std::for_each(on_commit.begin(), on_commit.end(), run_one);
    if (first) std::rethrow_exception(first);
    if (!committed && !on_abort.empty()) tx_.engine_.open(hint_, site_);
  }

  void release_fallback() {
    if (std::exchange(tx_.holds_fallback_, false)) domain_.fallback.release();
  }

  D& domain_ = D::instance();
  Tx& tx_;
  Hint hint_;
  const void* site_;
  unsigned conflicts_ = 0;
  std::optional<WaitingRoom::Waiter> waiter_;
};

}  // namespace stmexp
