// _ITM_beginTransaction returns again at each restart or cancel, like setjmp.
#pragma once

#include <cstdint>

#include <stmexp/core/word.hpp>

namespace stmexp::itm {

/// What the caller of _ITM_beginTransaction expects to find when it returns. Laid out by registers.cpp.
struct Registers {
#if defined(__x86_64__)
  static constexpr int kPreserved = 6;
#else
  static constexpr int kPreserved = 19;
#endif

  Word stack;  ///< frames below it are born and die within the transaction
  Word return_address;
  Word preserved[kPreserved];

  /// Word by word, as they were just stored: a wider load would have to wait for the stores to retire.
  [[gnu::always_inline]] void copy(const volatile Registers& other) {
    stack = other.stack;
    return_address = other.return_address;
#pragma GCC unroll 19
    for (int index = 0; index < kPreserved; ++index) preserved[index] = other.preserved[index];
  }
};

/// Called by _ITM_beginTransaction, which returns its result.
extern "C" std::uint32_t stmexp_itm_begin(std::uint32_t properties, const Registers* registers);
/// Makes that call return again.
extern "C" [[noreturn]] void stmexp_itm_resume(std::uint32_t result, const Registers* registers);

}  // namespace stmexp::itm
