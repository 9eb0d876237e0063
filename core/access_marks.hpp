// Marks the machine code of each native shared access, so that a sampler can tell from an instruction's
// address which role it serves. A mark is an entry in a section of its own, and adds no instruction.
#pragma once

#include <cstdint>

#include <stmexp/core/role.hpp>
#include <stmexp/core/sanitizers.hpp>
#include <stmexp/core/word.hpp>

// The flag `?` puts the entry in its function's group, so that the linker drops the two together.
#define STMEXP_ACCESS_MARK(kind)                             \
  "1:\n.pushsection stmexp_access_marks,\"a?\",%%progbits\n" \
  ".balign 4\n.long 1b - .\n.long " kind "\n.popsection\n"

namespace stmexp {

/// An entry of the section `stmexp_access_marks`.
struct AccessMark {
  static constexpr std::uint32_t kRunTimeRole = 4;
  static constexpr std::uint32_t kOpens = 8;

  std::int32_t offset;  ///< from this entry to the code
  std::uint32_t kind;   ///< a Role or kRunTimeRole, plus kOpens before the access
};

/// The role of the thread's latest access whose role the compiler did not know, as in unoptimised code.
inline constinit thread_local volatile Role run_time_role = Role::other;

namespace detail {

template <std::uint32_t Kind>
[[gnu::always_inline]] inline void mark_access() {
#if defined(__x86_64__) || defined(__aarch64__)
  asm volatile inline(STMEXP_ACCESS_MARK("%c0") : : "n"(Kind));
#endif
}

template <std::uint32_t Side>
[[gnu::always_inline]] inline void mark_with_role(Role role) {
  if (!__builtin_constant_p(role)) return mark_access<Side + AccessMark::kRunTimeRole>();
  if (role == Role::clock) return mark_access<Side + static_cast<unsigned>(Role::clock)>();
  if (role == Role::metadata) return mark_access<Side + static_cast<unsigned>(Role::metadata)>();
  if (role == Role::data) return mark_access<Side + static_cast<unsigned>(Role::data)>();
  mark_access<Side + static_cast<unsigned>(Role::other)>();
}

}  // namespace detail

[[gnu::always_inline]] inline void open_access(Role role) {
  if (!__builtin_constant_p(role)) run_time_role = role;
  detail::mark_with_role<AccessMark::kOpens>(role);
}

[[gnu::always_inline]] inline void close_access(Role role) {
  detail::mark_with_role<0>(role);
}

// On x86 every asm statement clobbers the flags, so a mark after a compare-and-swap would make the compiler
// save them. Here the marks and the instruction are one statement. Sanitizers need to see the builtin.
#if defined(__x86_64__) && !STMEXP_SANITIZED
#define STMEXP_MARKED_COMPARE_EXCHANGE 1

namespace detail {

template <std::uint32_t Kind>
[[gnu::always_inline]] inline bool compare_exchange_closed_by(Word& word, Word& expected, Word desired) {
  bool equal = false;
  // clang-format off
  asm volatile inline(
      STMEXP_ACCESS_MARK("%c[opens]")
      "lock cmpxchg{q %[desired], %[word]| %[word], %[desired]}\n"
      STMEXP_ACCESS_MARK("%c[closes]")
      : "=@ccz"(equal), [word] "+m"(word), "+a"(expected)
      : [desired] "r"(desired), [opens] "n"(AccessMark::kOpens + Kind), [closes] "n"(Kind)
      : "memory");
  // clang-format on
  return equal;
}

}  // namespace detail

/// Sequentially consistent, as every order is for this instruction.
[[gnu::always_inline]] inline bool marked_compare_exchange(Word& word, Word& expected, Word desired,
                                                           Role role) {
  using detail::compare_exchange_closed_by;
  if (!__builtin_constant_p(role)) {
    run_time_role = role;
    return compare_exchange_closed_by<AccessMark::kRunTimeRole>(word, expected, desired);
  }
  if (role == Role::clock)
    return compare_exchange_closed_by<static_cast<unsigned>(Role::clock)>(word, expected, desired);
  if (role == Role::metadata)
    return compare_exchange_closed_by<static_cast<unsigned>(Role::metadata)>(word, expected, desired);
  if (role == Role::data)
    return compare_exchange_closed_by<static_cast<unsigned>(Role::data)>(word, expected, desired);
  return compare_exchange_closed_by<static_cast<unsigned>(Role::other)>(word, expected, desired);
}
#endif

}  // namespace stmexp
