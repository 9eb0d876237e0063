// How control leaves an aborted transaction: by an exception, which runs destructors and takes
// microseconds, or by a jump, which runs none and takes nanoseconds.
#pragma once

#include <array>
#include <csetjmp>

#include <stmexp/core/sanitizers.hpp>
#include <stmexp/core/word.hpp>

/// In assembly, on x86-64 only.
extern "C" bool stmexp_save_registers_and_call(void* first, void* second, void* third,
                                               bool (*attempt)(void*, void*, void*), stmexp::Word* registers);

namespace stmexp {

/// Thrown through the body of an aborted transaction. It is no std::exception, so that ordinary handlers
/// let it pass; if `catch (...)` swallows it, the transaction aborts all the same.
struct AbortSignal {};

/// One thread's way out of its current attempt.
class Escape {
 public:
  /// Returns true. Its arguments are separate so that they travel in registers.
  using Attempt = bool (*)(void*, void*, void*);

  /// Sanitizers and shadow stacks follow no jump but the C library's.
  explicit Escape(bool through_libc = STMEXP_SANITIZED != 0)
      : through_libc_(through_libc || !can_restore_registers()) {}

  /// Until the next call(), leave() throws AbortSignal.
  void choose_unwinding() {
    registers_.front() = 0;
    jump_buffer_ = nullptr;
  }

  /// Calls `attempt`, and returns false if leave() was called inside it. Exceptions pass through.
  [[gnu::always_inline]] bool call(Attempt attempt, void* first, void* second, void* third) {
#if defined(__x86_64__)
    if (!through_libc_) [[likely]]
      return stmexp_save_registers_and_call(first, second, third, attempt, registers_.data());
#endif
    return call_after_setjmp(first, second, third, attempt);
  }

  [[noreturn]] void leave();

 private:
  static bool can_restore_registers();
  bool call_after_setjmp(void* first, void* second, void* third, Attempt attempt);

  std::array<Word, 7> registers_{};  ///< the first is the stack pointer, or 0 if none were saved
  bool through_libc_;
  std::jmp_buf* jump_buffer_ = nullptr;
};

}  // namespace stmexp
