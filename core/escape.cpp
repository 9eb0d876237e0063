#include <stmexp/core/escape.hpp>

#if defined(__x86_64__)

// A function that calls setjmp cannot be inlined and keeps its values in memory, so every transaction would
// need one frame more. These two need none: the first notes the registers that a callee must preserve and
// jumps to the attempt, and the second puts them back and returns in the attempt's place. To the caller it
// is an ordinary call, which returns once.
//
// Not naked functions: a stack protector writes into those, and link-time optimisation concludes that they
// cannot throw.
asm(R"(
  .pushsection .text
  .p2align 6
  .globl stmexp_save_registers_and_call
  .type stmexp_save_registers_and_call, @function
stmexp_save_registers_and_call:
  .cfi_startproc
  endbr64
  movq %rsp, 0(%r8)
  movq %rbx, 8(%r8)
  movq %rbp, 16(%r8)
  movq %r12, 24(%r8)
  movq %r13, 32(%r8)
  movq %r14, 40(%r8)
  movq %r15, 48(%r8)
  jmp *%rcx
  .cfi_endproc
  .size stmexp_save_registers_and_call, . - stmexp_save_registers_and_call

  .globl stmexp_restore_registers_and_return_false
  .type stmexp_restore_registers_and_return_false, @function
stmexp_restore_registers_and_return_false:
  .cfi_startproc
  endbr64
  movq 8(%rdi), %rbx
  movq 16(%rdi), %rbp
  movq 24(%rdi), %r12
  movq 32(%rdi), %r13
  movq 40(%rdi), %r14
  movq 48(%rdi), %r15
  movq 0(%rdi), %rsp
  xorl %eax, %eax
  ret
  .cfi_endproc
  .size stmexp_restore_registers_and_return_false, . - stmexp_restore_registers_and_return_false
  .popsection
)");

extern "C" [[noreturn]] void stmexp_restore_registers_and_return_false(const stmexp::Word* registers);

#endif

namespace stmexp {

bool Escape::can_restore_registers() {
#if defined(__x86_64__)
  // Without a shadow stack the instruction does nothing, on any x86-64.
  Word shadow_stack = 0;
  asm volatile("rdsspq %0" : "+r"(shadow_stack));
  return shadow_stack == 0;
#else
  return false;
#endif
}

bool Escape::call_after_setjmp(void* first, void* second, void* third, Attempt attempt) {
  std::jmp_buf buffer;
  jump_buffer_ = &buffer;
  if (_setjmp(buffer) != 0) return false;
  return attempt(first, second, third);
}

void Escape::leave() {
#if defined(__x86_64__)
  if (registers_.front() != 0) stmexp_restore_registers_and_return_false(registers_.data());
#endif
  // Not _longjmp: ThreadSanitizer does not intercept it, and its shadow stack would overflow.
  if (jump_buffer_ != nullptr) std::longjmp(*jump_buffer_, 1);
  throw AbortSignal{};
}

}  // namespace stmexp
