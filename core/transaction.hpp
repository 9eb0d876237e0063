#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <new>
#include <stdexcept>
#include <type_traits>
#include <utility>

#include <stmexp/core/contention.hpp>
#include <stmexp/core/protocol.hpp>
#include <stmexp/core/variable.hpp>

namespace stmexp {

/// A transaction saw, in a consistent snapshot, something that its program rules out.
class BrokenInvariant : public std::logic_error {
 public:
  using std::logic_error::logic_error;
};

/// Thrown by `atomically` when a transaction aborts after its thread was asked to stop. Nothing was
/// committed.
struct GaveUp {};

/// One thread's handle on a protocol: typed accesses, allocation, and the steps that `atomically` takes.
template <Protocol P>
class alignas(kIsolation) Transaction : public P {
 public:
  Transaction(typename P::Shared& shared, const ThreadSetup<typename P::Memory>& setup,
              ContentionManager contention)
      : P(shared, setup), contention_(contention) {}

  template <class T>
  [[gnu::always_inline]] T read(const WordVar<T, P>& variable) {
    return from_word<T>(read_cell(variable.cell()));
  }

  template <class T>
  [[gnu::always_inline]] T read(const Constant<T>& constant) {
    return constant.load(this->memory);
  }

  template <class T>
  [[gnu::always_inline]] void write(WordVar<T, P>& variable, std::type_identity_t<T> value) {
    write_cell(variable.cell(), to_word(value));
  }

  // Observed barriers, begins and commits stay out of line: inlining them would double the build for no
  // speed.
  [[gnu::always_inline]] Word read_cell(typename P::Cell& cell) {
    if constexpr (P::Memory::kNative) {
      return P::read(cell);
    } else {
      return read_out_of_line(cell);
    }
  }

  [[gnu::always_inline]] void write_cell(typename P::Cell& cell, Word value) {
    declared_read_only_ = false;
    if constexpr (P::Memory::kNative) {
      P::write(cell, value);
    } else {
      write_out_of_line(cell, value);
    }
  }

  /// A new object, destroyed again if the transaction aborts. `extra_bytes` follow it, for a trailing array.
  template <class T, class... Arguments>
  T* make_with_extra(std::size_t extra_bytes, Arguments&&... arguments) {
    static_assert(alignof(T) <= 16, "transactional allocation aligns to 16 bytes");
    [[maybe_unused]] const std::size_t index = this->allocated.size();
    changed_heap_ = true;
    this->allocated.make_room();
    void* address = this->memory.allocate(sizeof(T) + extra_bytes);
    // Logged without its destructor first, in case the constructor throws or aborts.
    this->allocated.push_into_room({address, sizeof(T) + extra_bytes, nullptr});
    T* object = ::new (address) T(std::forward<Arguments>(arguments)...);
    if constexpr (!std::is_trivially_destructible_v<T>)
      this->allocated[index] = block_of(object, extra_bytes);
    return object;
  }

  template <class T, class... Arguments>
  T* make(Arguments&&... arguments) {
    return make_with_extra<T>(0, std::forward<Arguments>(arguments)...);
  }

  /// Destroys an object from make() once the transaction has committed and no other can reach the object.
  template <class T>
  void free(T* object, std::size_t extra_bytes = 0) {
    changed_heap_ = true;
    this->freed.push(block_of(object, extra_bytes));
  }

  /// Guards a step that is safe in every consistent state, such as following a pointer. Under a protocol that
  /// is not opaque a doomed transaction aborts here; in a consistent one the failure is a BrokenInvariant.
  [[gnu::always_inline]] void require(bool condition, const char* what) {
    if (!condition) [[unlikely]]
      fail(what);
  }

  /// Whether the attempt has not been aborted, and all that it has read belongs to one state.
  bool is_sound() {
    if constexpr (requires(P& protocol) { protocol.consistent(); })
      return !this->abort_cause && P::consistent();
    return !this->abort_cause;
  }

  void abort_if_inconsistent() {
    if (!is_sound()) this->abort(AbortCause::requested);
  }

  /// While `stop` is set, an aborted transaction is given up rather than retried.
  void give_up_on(const std::atomic<bool>* stop) { stop_ = stop; }

  // The steps of `atomically`: open, then begin_attempt, and commit_attempt or abort_attempt, until one
  // commits.

  /// `site` stands for the transaction's place in the program.
  [[gnu::always_inline]] void open(Hint hint, [[maybe_unused]] const void* site) {
    declared_read_only_ = hint == Hint::read_only;
    upgraded_ = false;
    aborts_in_a_row_ = 0;
    hint_ = hint;
    if constexpr (requires(P& protocol) { protocol.speculate(site); })
      hint_ = P::speculate(hint == Hint::none ? site : nullptr).value_or(hint);
  }

  [[gnu::always_inline]] void begin_attempt() {
    if constexpr (P::Memory::kNative) {
      begin_in_line();
    } else {
      begin_out_of_line();
    }
  }

  [[gnu::always_inline]] void commit_attempt() {
    if constexpr (P::Memory::kNative) {
      commit_in_line();
    } else {
      commit_out_of_line();
    }
  }

  /// Undoes the attempt, and counts it under the cause that abort() was given, else as requested.
  [[gnu::noinline]] AbortCause abort_attempt() {
    const AbortCause cause = abort_attempt_to_retry();
    let_others_pass();
    return cause;
  }

  /// The same for a caller that goes on to may_retry() and begin_attempt(), and waits for nothing between
  /// them. A protocol with priorities may then keep other transactions waiting for this one.
  [[gnu::noinline]] AbortCause abort_attempt_to_retry() {
    const AbortCause cause = std::exchange(this->abort_cause, std::nullopt).value_or(AbortCause::requested);
    P::rollback();
    this->freed.clear();
    // Newest first, and off the log before a destructor runs.
    while (!this->allocated.empty()) {
      const Block block = this->allocated.back();
      this->allocated.truncate(this->allocated.size() - 1);
      dispose(this->memory, block);
    }
    ++this->statistics.aborts_by_cause[static_cast<std::size_t>(cause)];
    if (cause == AbortCause::upgrade) {
      hint_ = Hint::update;
      declared_read_only_ = false;
      upgraded_ = true;
    } else {
      ++aborts_in_a_row_;
      this->statistics.read_only_aborts += declared_read_only_ ? 1 : 0;
    }
    std::uint64_t& most = this->statistics.most_aborts_in_a_row;
    most = std::max(most, std::uint64_t{aborts_in_a_row_} + (upgraded_ ? 1 : 0));
    return cause;
  }

  /// Waits as the contention manager says, unless the thread was asked to stop.
  bool may_retry(AbortCause cause) {
    if (stop_ != nullptr && stop_->load(std::memory_order_relaxed)) {
      let_others_pass();
      return false;
    }
    if (cause != AbortCause::upgrade) contention_.wait(this->memory, aborts_in_a_row_);
    return true;
  }

  [[gnu::noinline]] void wait_to_retry(AbortCause cause) {
    if (!may_retry(cause)) throw GaveUp{};
  }

  template <class T>
  static Block block_of(T* object, std::size_t extra_bytes = 0) {
    void (*destroy)(void*) = nullptr;
    if constexpr (!std::is_trivially_destructible_v<T>)
      destroy = [](void* address) { static_cast<T*>(address)->~T(); };
    return {const_cast<std::remove_const_t<T>*>(object), sizeof(T) + extra_bytes, destroy};
  }

 private:
  [[gnu::noinline]] Word read_out_of_line(typename P::Cell& cell) { return P::read(cell); }
  [[gnu::noinline]] void write_out_of_line(typename P::Cell& cell, Word value) { P::write(cell, value); }
  [[gnu::noinline]] void begin_out_of_line() { begin_in_line(); }
  [[gnu::noinline]] void commit_out_of_line() { commit_in_line(); }

  [[gnu::always_inline]] void begin_in_line() {
    this->memory.begin_attempt();
    this->reclaimer.enter();
    P::begin(hint_);
  }

  [[gnu::always_inline]] void commit_in_line() {
    P::commit();
    ++this->statistics.commits;
    if (declared_read_only_) ++this->statistics.read_only_commits;
    if (changed_heap_) commit_heap();
    this->reclaimer.collect_if_due();
  }

  void let_others_pass() {
    if constexpr (requires(P& protocol) { protocol.step_aside(); }) P::step_aside();
  }

  [[noreturn, gnu::cold, gnu::noinline]] void fail(const char* what) {
    abort_if_inconsistent();
    throw BrokenInvariant(what);
  }

  [[gnu::always_inline]] void commit_heap() {
    changed_heap_ = false;
    this->allocated.clear();
    if (!this->freed.empty()) retire_freed();
  }

  [[gnu::noinline]] void retire_freed() {
    for (const Block& block : this->freed) {
      if (block.address != nullptr) this->reclaimer.retire(block);
    }
    this->freed.clear();
  }

  Hint hint_ = Hint::none;
  bool declared_read_only_ = false;  ///< and has not written
  bool upgraded_ = false;
  unsigned aborts_in_a_row_ = 0;  ///< without the upgrade, which is no reason to back off
  bool changed_heap_ = false;     ///< false only if `allocated` and `freed` are empty
  ContentionManager contention_;
  const std::atomic<bool>* stop_ = nullptr;
};

}  // namespace stmexp
