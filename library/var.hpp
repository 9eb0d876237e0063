#pragma once

#include <concepts>
#include <cstdio>
#include <cstdlib>

#include <stmexp/library/attempts.hpp>

namespace stmexp {

/// A transactional variable of any copyable type. A value that fits a word and is trivially copyable lies
/// in the variable; any other lies on the heap, where it is never modified.
template <class T, class D>
class BasicVar {
  static_assert(std::copy_constructible<T>, "a transactional variable is read by copying its value");
  static_assert(alignof(T) <= 16, "transactional allocation aligns to 16 bytes");
  using Tx = BasicTx<D>;

 public:
  BasicVar() : BasicVar(T()) {}

  explicit BasicVar(T value) {
    if constexpr (WordSized<T>) {
      cell_.value = to_word(value);
    } else {
      const auto deallocate = [](void* block) { NativeMemory::deallocate(block, sizeof(T)); };
      std::unique_ptr<void, decltype(deallocate)> block(NativeMemory::allocate(sizeof(T)), deallocate);
      ::new (block.get()) T(std::move(value));
      cell_.value = word_of(block.release());
    }
  }

  BasicVar(const BasicVar&) = delete;
  BasicVar& operator=(const BasicVar&) = delete;

  /// No transaction may still be able to reach the variable: see Tx::free and quiesce.
  ~BasicVar() {
    if (in_state(Tx::State::running) && Tx::current->has_accessed(&cell_)) {
      // A destructor cannot throw, and the commit or the rollback would write to dead memory.
      std::fputs(
          "stmexp: a Var was destroyed inside a transaction that uses it; allocate it with Tx::make and "
          "release it with Tx::free\n",
          stderr);
      std::abort();
    }
    if constexpr (!WordSized<T>)
      dispose(NativeMemory{}, Transaction<typename D::Engine>::block_of(pointer_in<T>(cell_.value)));
  }

  /// Part of the running transaction or, outside one, a transaction of its own.
  [[nodiscard]] T load() const {
    const auto body = [this](Tx& tx) { return tx.read(*this); };
    if (in_state(Tx::State::running)) return body(*Tx::current);
    if (!in_state(Tx::State::finishing)) return Attempts<D>::run(Hint::read_only, body);
    // In the destructor of a freed object, which nobody else can reach.
    if constexpr (WordSized<T>) {
      return from_word<T>(cell_.value);
    } else {
      return *pointer_in<const T>(cell_.value);
    }
  }

  void store(const T& value) {
    const auto body = [&](Tx& tx) { tx.write(*this, value); };
    in_state(Tx::State::running) ? body(*Tx::current) : Attempts<D>::run(Hint::update, body);
  }

 private:
  friend Tx;

  static bool in_state(typename Tx::State state) {
    return Tx::current != nullptr && Tx::current->state_ == state;
  }

  mutable typename D::Engine::Cell cell_{};
};

}  // namespace stmexp
