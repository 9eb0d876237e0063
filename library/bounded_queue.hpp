#pragma once

#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include <stmexp/stmexp.hpp>

namespace stmexp {

/// A first-in, first-out queue whose operations are part of the caller's transaction. A push and a pop
/// conflict only when the queue is empty or full.
template <class T, class S = Stm<>>
class BoundedQueue {
  using Tx = typename S::Tx;

 public:
  explicit BoundedQueue(std::size_t capacity) : slots_(capacity) {
    if (capacity == 0) throw UsageError("a BoundedQueue needs a capacity of at least 1");
  }

  /// Retries while the queue is full.
  void push(Tx& tx, T item) {
    if (!try_push(tx, std::move(item))) tx.retry();
  }

  /// Retries while the queue is empty.
  T pop(Tx& tx) {
    std::optional<T> item = try_pop(tx);
    if (!item) tx.retry();
    return std::move(*item);
  }

  [[nodiscard]] bool try_push(Tx& tx, T item) {
    const std::size_t pushed = tx.read(pushed_);
    Slot& slot = slot_at(pushed);
    if (tx.read(slot)) return false;
    tx.write(slot, std::optional<T>(std::in_place, std::move(item)));
    tx.write(pushed_, pushed + 1);
    return true;
  }

  std::optional<T> try_pop(Tx& tx) {
    const std::size_t popped = tx.read(popped_);
    Slot& slot = slot_at(popped);
    std::optional<T> item = tx.read(slot);
    if (!item) return item;
    tx.write(slot, std::nullopt);
    tx.write(popped_, popped + 1);
    return item;
  }

  /// The item that pop() would return.
  [[nodiscard]] std::optional<T> peek(Tx& tx) const { return tx.read(slot_at(tx.read(popped_))); }
  [[nodiscard]] bool empty(Tx& tx) const { return !peek(tx); }
  [[nodiscard]] bool full(Tx& tx) const { return tx.read(slot_at(tx.read(pushed_))).has_value(); }
  /// Conflicts with every push and pop.
  [[nodiscard]] std::size_t size(Tx& tx) const { return tx.read(pushed_) - tx.read(popped_); }
  [[nodiscard]] std::size_t capacity() const { return slots_.size(); }

 private:
  using Slot = typename S::template Var<std::optional<T>>;

  Slot& slot_at(std::size_t count) { return slots_[count % slots_.size()]; }
  const Slot& slot_at(std::size_t count) const { return slots_[count % slots_.size()]; }

  typename S::template Var<std::size_t> pushed_;
  typename S::template Var<std::size_t> popped_;
  std::vector<Slot> slots_;
};

}  // namespace stmexp
