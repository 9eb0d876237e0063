#pragma once

#include <cstring>
#include <type_traits>

#include <stmexp/core/memory.hpp>

namespace stmexp {

// NOLINTBEGIN(bugprone-sizeof-expression): T is often a pointer
template <class T>
concept WordSized =
    std::is_trivially_copyable_v<T> && std::is_default_constructible_v<T> && sizeof(T) <= sizeof(Word);

template <WordSized T>
Word to_word(const T& value) {
  Word word = 0;
  std::memcpy(&word, &value, sizeof(T));
  return word;
}

template <WordSized T>
T from_word(Word word) {
  T value;
  std::memcpy(static_cast<void*>(&value), &word, sizeof(T));
  return value;
}
// NOLINTEND(bugprone-sizeof-expression)

/// A transactional variable of protocol P that fits a word. Zero bytes are a valid variable holding zero.
template <WordSized T, class P>
class WordVar {
 public:
  WordVar() = default;
  WordVar(const WordVar&) = delete;
  WordVar& operator=(const WordVar&) = delete;

  /// Only before another thread can reach the variable; publishing it orders this store.
  void initialize(const typename P::Memory& memory, T value) {
    memory.store(cell_.value, to_word(value), relaxed, Role::data);
  }
  /// The committed value. Only while no transaction runs; bypasses the seam.
  [[nodiscard]] T peek() const { return from_word<T>(cell_.value); }

  /// Mutable because visible readers write metadata.
  [[nodiscard]] typename P::Cell& cell() const { return cell_; }

 private:
  mutable typename P::Cell cell_{};
};

/// A field that is set before its object is published and never again, such as a node's key. It needs no
/// concurrency control but passes the seam, so that the model charges for its cache line.
template <WordSized T>
class Constant {
 public:
  template <class Memory>
  Constant(const Memory& memory, T value) {
    memory.store(word_, to_word(value), relaxed, Role::data);
  }

  template <class Memory>
  [[nodiscard, gnu::always_inline]] T load(const Memory& memory) const {
    return from_word<T>(memory.load(word_, relaxed, Role::data));
  }
  [[nodiscard]] T peek() const { return from_word<T>(word_); }

 private:
  Word word_ = 0;
};

}  // namespace stmexp
