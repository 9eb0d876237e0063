#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <type_traits>
#include <utility>
#include <vector>

#include <stmexp/library/domain.hpp>

namespace stmexp {

template <class T, class D>
class BasicVar;
template <class D>
class Attempts;

/// Thrown by Tx::retry. Like AbortSignal it is no std::exception, and swallowing it changes nothing.
struct RetrySignal {};

/// The running transaction, as its body sees it. `D` is a Domain.
template <class D>
class BasicTx {
  using Engine = typename D::Engine;

 public:
  BasicTx(const BasicTx&) = delete;
  BasicTx& operator=(const BasicTx&) = delete;

  template <class T>
  T read(const BasicVar<T, D>& variable) {
    if constexpr (WordSized<T>) {
      return from_word<T>(read_word(variable.cell_));
    } else {
      return *pointer_in<const T>(read_word(variable.cell_));
    }
  }

  template <class T>
  void write(BasicVar<T, D>& variable, std::type_identity_t<T> value) {
    if constexpr (WordSized<T>) {
      write_word(variable.cell_, to_word(value));
    } else {
      // Others may be copying the old value, so it is replaced whole and destroyed after them.
      T* old = pointer_in<T>(read_word(variable.cell_));
      write_word(variable.cell_, word_of(make<T>(std::move(value))));
      free(old);
    }
  }

  /// A new object, which is destroyed again if the transaction aborts.
  template <class T, class... Arguments>
  T* make(Arguments&&... arguments) {
    return engine().template make<T>(std::forward<Arguments>(arguments)...);
  }

  /// Destroys an object from make(), some time after the commit, when no transaction can still reach it.
  /// `T` must be the type that it was made with.
  template <class T>
  void free(T* object) {
    if (object != nullptr) engine().free(object);
  }

  /// Undoes the transaction and sleeps until a variable that it read has been written.
  [[noreturn]] void retry() {
    engine();
    retry_requested_ = true;
    throw RetrySignal{};
  }

  /// Runs `first`; if it calls retry(), undoes it and runs `second` instead.
  template <class First, class Second>
  auto or_else(First first, Second second) {
    try {
      return nest(first);
    } catch (const RetrySignal&) {
      retry_requested_ = false;
    }
    return nest(second);
  }

  /// Runs once after the outermost transaction has committed, in the order of these calls.
  void on_commit(std::function<void()> handler) {
    engine();
    commit_handlers_.push_back(std::move(handler));
  }

  /// Runs when the work around this call has been undone, once the attempt has ended; newest first.
  void on_abort(std::function<void()> handler) {
    engine();
    abort_handlers_.push_back({std::move(handler), false});
  }

 private:
  template <class, class>
  friend class BasicVar;
  friend Attempts<D>;

  enum class State : std::uint8_t {
    idle,
    running,    ///< in the body
    finishing,  ///< committing or undoing, which runs the destructors of freed objects
  };

  struct Undo {
    typename Engine::Cell* cell;
    Word value;
  };

  struct AbortHandler {
    std::function<void()> run;
    bool undone;  ///< by a nested abort, so it runs even if the rest commits
  };

  static constexpr bool kEngineNests = requires(Engine& engine) { engine.savepoint(); };

  // A plain pointer has no destructor, so it stays usable while the thread's other objects are destroyed.
  static inline thread_local BasicTx* current = nullptr;

  BasicTx() : engine_(D::instance().join()) {}
  ~BasicTx() { D::instance().leave(engine_); }

  static BasicTx& of_this_thread() {
    struct Farewell {
      ~Farewell() { delete std::exchange(current, nullptr); }
    };
    if (current == nullptr) {
      current = new BasicTx;
      thread_local const Farewell farewell;
    }
    return *current;
  }

  Transaction<Engine>& engine() {
    if (current != this || state_ != State::running) [[unlikely]] {
      throw UsageError("a Tx was used after its transaction had ended, or on another thread");
    }
    return engine_;
  }

  Word read_word(typename Engine::Cell& cell) {
    const Word value = engine().read_cell(cell);
    read_.push(&cell);
    return value;
  }

  void write_word(typename Engine::Cell& cell, Word value) {
    Transaction<Engine>& transaction = engine();
    if (!kEngineNests && depth_ != 0) undo_.push({&cell, transaction.read_cell(cell)});
    written_.push(&cell);
    transaction.write_cell(cell, value);
  }

  [[nodiscard]] bool has_accessed(const void* cell) const {
    return std::find(read_.begin(), read_.end(), cell) != read_.end() ||
           std::find(written_.begin(), written_.end(), cell) != written_.end();
  }

  /// Runs the body, and raises again a signal that the body swallowed.
  template <class Body>
  auto call(Body& body) {
    const auto resignal = [this] {
      if (engine_.abort_cause) throw AbortSignal{};
      if (retry_requested_) throw RetrySignal{};
    };
    if constexpr (std::is_void_v<decltype(body(*this))>) {
      body(*this);
      resignal();
    } else {
      auto result = body(*this);
      resignal();
      return result;
    }
  }

  /// Closed nesting: an exception or a retry undoes the body alone. What it read stays in the read set.
  template <class Body>
  auto nest(Body& body) {
    const HeapMark heap = engine().heap_mark();
    const auto writes = mark_writes();
    const std::size_t commit_handlers = commit_handlers_.size();
    const std::size_t abort_handlers = abort_handlers_.size();
    struct Level {
      unsigned& depth;
      ~Level() { --depth; }
    } const level{++depth_};
    try {
      return call(body);
    } catch (...) {
      engine_.abort_if_inconsistent();
      undo_writes(writes);
      engine_.undo_heap(heap, engine_.heap_mark());
      commit_handlers_.resize(commit_handlers);
      for (std::size_t index = abort_handlers; index < abort_handlers_.size(); ++index)
        abort_handlers_[index].undone = true;
      throw;
    }
  }

  auto mark_writes() {
    if constexpr (kEngineNests) {
      return engine_.savepoint();
    } else {
      return undo_.size();
    }
  }

  template <class Mark>
  void undo_writes(const Mark& mark) {
    if constexpr (kEngineNests) {
      engine_.roll_back_to(mark);
    } else {
      for (; undo_.size() > mark; undo_.truncate(undo_.size() - 1))
        engine_.write_cell(*undo_.back().cell, undo_.back().value);
    }
  }

  Transaction<Engine>& engine_;
  State state_ = State::idle;
  bool retry_requested_ = false;
  bool holds_fallback_ = false;
  unsigned depth_ = 0;
  Log<const void*> read_;
  Log<const void*> written_;
  Log<Undo> undo_;
  std::vector<std::function<void()>> commit_handlers_;
  std::vector<AbortHandler> abort_handlers_;
};

}  // namespace stmexp
