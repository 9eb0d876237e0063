#pragma once

#include <memory>
#include <vector>

#include <stmexp/core/transaction.hpp>

namespace stmexp {

/// A protocol and a clock, set up for a fixed number of threads. It owns their Transactions, and must
/// outlive every transaction.
template <Protocol P>
class Runtime {
 public:
  using Memory = typename P::Memory;

  /// The setup's parameters must include the defaults of the protocol and the clock.
  [[gnu::noinline]] Runtime(const Setup& setup, std::unique_ptr<AnyClock<Memory>> clock)
      : clock_(std::move(clock)),
        epochs_(setup),
        shared_(setup),
        contention_(setup.contention),
        seed_(setup.seed),
        transactions_(setup.threads()) {}

  /// Called on the thread itself, so that its descriptor lies in its node's memory. A number that was
  /// detached may be attached again by another thread.
  [[gnu::noinline]] Transaction<P>& attach(unsigned thread, Memory memory) {
    auto& transaction = transactions_.at(thread);
    if (!transaction) {
      // The complement keeps these streams apart from the workloads'.
      const ContentionManager contention(contention_, Random(~seed_, thread));
      transaction = std::make_unique<Transaction<P>>(
          shared_, ThreadSetup<Memory>{memory, thread, *clock_, epochs_, contention_}, contention);
    }
    transaction->clock->join();
    return *transaction;
  }

  void detach(unsigned thread) {
    (*this)[thread].reclaimer.leave();
    (*this)[thread].clock->leave();
  }

  [[nodiscard]] bool was_attached(unsigned thread) const { return transactions_[thread] != nullptr; }
  Transaction<P>& operator[](unsigned thread) const { return *transactions_[thread]; }

 private:
  std::unique_ptr<AnyClock<Memory>> clock_;
  Epochs epochs_;
  typename P::Shared shared_;
  Contention contention_;
  std::uint64_t seed_;
  std::vector<std::unique_ptr<Transaction<P>>> transactions_;
};

}  // namespace stmexp
