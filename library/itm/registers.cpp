#include <stmexp/library/itm/registers.hpp>

// Resuming reads all of the Registers before it moves the stack pointer: they may lie in a frame that a
// signal handler would overwrite from then on.

#if defined(__x86_64__)

asm(R"(
  .pushsection .text
  .p2align 6
  .globl _ITM_beginTransaction
  .type _ITM_beginTransaction, @function
_ITM_beginTransaction:
  .cfi_startproc
  movq (%rsp), %rcx
  leaq 8(%rsp), %rdx
  subq $72, %rsp
  .cfi_adjust_cfa_offset 72
  movq %rdx, 0(%rsp)
  movq %rcx, 8(%rsp)
  movq %rbx, 16(%rsp)
  movq %rbp, 24(%rsp)
  movq %r12, 32(%rsp)
  movq %r13, 40(%rsp)
  movq %r14, 48(%rsp)
  movq %r15, 56(%rsp)
  movq %rsp, %rsi
  call stmexp_itm_begin
  addq $72, %rsp
  .cfi_adjust_cfa_offset -72
  ret
  .cfi_endproc
  .size _ITM_beginTransaction, . - _ITM_beginTransaction

  .globl stmexp_itm_resume
  .hidden stmexp_itm_resume
  .type stmexp_itm_resume, @function
stmexp_itm_resume:
  .cfi_startproc
  .cfi_undefined rip
  movl %edi, %eax
  movq 8(%rsi), %rcx
  movq 16(%rsi), %rbx
  movq 24(%rsi), %rbp
  movq 32(%rsi), %r12
  movq 40(%rsi), %r13
  movq 48(%rsi), %r14
  movq 56(%rsi), %r15
  movq 0(%rsi), %rsp
  jmp *%rcx
  .cfi_endproc
  .size stmexp_itm_resume, . - stmexp_itm_resume
  .popsection
)");

#elif defined(__aarch64__)

asm(R"(
  .pushsection .text
  .p2align 6
  .globl _ITM_beginTransaction
  .type _ITM_beginTransaction, %function
_ITM_beginTransaction:
  .cfi_startproc
  mov x2, sp
  sub sp, sp, #176
  .cfi_adjust_cfa_offset 176
  stp x2, x30, [sp]
  .cfi_rel_offset x30, 8
  stp x19, x20, [sp, #16]
  stp x21, x22, [sp, #32]
  stp x23, x24, [sp, #48]
  stp x25, x26, [sp, #64]
  stp x27, x28, [sp, #80]
  stp d8, d9, [sp, #96]
  stp d10, d11, [sp, #112]
  stp d12, d13, [sp, #128]
  stp d14, d15, [sp, #144]
  str x29, [sp, #160]
  mov x1, sp
  bl stmexp_itm_begin
  ldr x30, [sp, #8]
  add sp, sp, #176
  .cfi_adjust_cfa_offset -176
  .cfi_restore x30
  ret
  .cfi_endproc
  .size _ITM_beginTransaction, . - _ITM_beginTransaction

  .globl stmexp_itm_resume
  .hidden stmexp_itm_resume
  .type stmexp_itm_resume, %function
stmexp_itm_resume:
  .cfi_startproc
  .cfi_undefined x30
  ldp x2, x30, [x1]
  ldp x19, x20, [x1, #16]
  ldp x21, x22, [x1, #32]
  ldp x23, x24, [x1, #48]
  ldp x25, x26, [x1, #64]
  ldp x27, x28, [x1, #80]
  ldp d8, d9, [x1, #96]
  ldp d10, d11, [x1, #112]
  ldp d12, d13, [x1, #128]
  ldp d14, d15, [x1, #144]
  ldr x29, [x1, #160]
  mov sp, x2
  ret
  .cfi_endproc
  .size stmexp_itm_resume, . - stmexp_itm_resume
  .popsection
)");

#endif
