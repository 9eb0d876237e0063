#pragma once

#include <functional>
#include <utility>

#include <stmexp/library/var.hpp>

namespace stmexp {

/// A value private to each transaction (Cachopo and Rito-Silva, section 3.3). If a transaction has put one,
/// `at_commit` receives it after validation, and there reads and writes the newest state without conflict.
template <class T, class D>
class BasicPerTransactionBox {
  using Tx = BasicTx<D>;
  static_assert(Tx::kEngineDelaysWork, "per-transaction boxes need Stm<Jvstm>");

 public:
  BasicPerTransactionBox(T initial, std::function<void(Tx&, T)> at_commit)
      : state_(detail::make_object<State>(std::move(initial), std::move(at_commit))) {}
  BasicPerTransactionBox(const BasicPerTransactionBox&) = delete;
  BasicPerTransactionBox& operator=(const BasicPerTransactionBox&) = delete;
  ~BasicPerTransactionBox() { detail::retire_cell<D>(detail::block_of(state_)); }

  T get(Tx& tx) const {
    tx.admit();
    return decode(tx.engine_->read_private(state_->cell));
  }

  void put(Tx& tx, T value) {
    tx.admit();
    if (tx.signal_ != Tx::Signal::none) return;
    Word word = 0;
    if constexpr (WordSized<T>) {
      word = to_word(value);
    } else {
      T* copy = tx.template make<T>(std::move(value));
      tx.free(copy);
      word = word_of(copy);
    }
    using Engine [[maybe_unused]] = typename D::Engine;  // Clang misses the use below
    tx.guarded([&] { return tx.engine_->Engine::write(state_->cell, word, &state_->work), word; });
  }

 private:
  static T decode(Word word) {
    if constexpr (WordSized<T>) {
      return from_word<T>(word);
    } else {
      return *pointer_in<const T>(word);
    }
  }

  struct State {
    State(T initial_value, std::function<void(Tx&, T)> at_commit)
        : initial(std::move(initial_value)),
          work([at_commit = std::move(at_commit)](void* /*engine*/, Word value) {
            auto body = [&](Tx& tx) { at_commit(tx, decode(value)); };
            Tx::of_this_thread().call(body);
          }) {
      if constexpr (WordSized<T>) {
        cell.value = to_word(initial);
      } else {
        cell.value = word_of(&initial);
      }
    }

    T initial;
    std::function<void(void*, Word)> work;
    typename D::Engine::Cell cell{};  ///< never written: it names the box and holds the initial value
  };

  State* state_;
};

}  // namespace stmexp
