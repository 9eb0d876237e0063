// The numbers that code compiled with -fgnu-tm exchanges with its runtime.
#pragma once

#include <bit>
#include <cstdint>
#include <string_view>

#define STMEXP_ITM_EXPORT extern "C" [[gnu::visibility("default")]]

namespace stmexp::itm {

static_assert(std::endian::native == std::endian::little, "byte masks count from a word's lowest address");

inline constexpr int kAbiVersion = 90;
inline constexpr std::uint64_t kNoTransactionId = 1;

/// What the compiler says of a transaction's code, in the argument of _ITM_beginTransaction.
namespace code {
inline constexpr std::uint32_t kHasBarriers = 0x1;
inline constexpr std::uint32_t kHasPlainPath = 0x2;
inline constexpr std::uint32_t kNeverCancels = 0x8;
inline constexpr std::uint32_t kGoesIrrevocable = 0x40;
inline constexpr std::uint32_t kOnlyReads = 0x4000;
}  // namespace code

/// What that code does next, in the result.
namespace next {
inline constexpr std::uint32_t kRunWithBarriers = 0x1;
inline constexpr std::uint32_t kRunPlain = 0x2;
inline constexpr std::uint32_t kSaveVariables = 0x4;
inline constexpr std::uint32_t kRestoreVariables = 0x8;
inline constexpr std::uint32_t kSkipBody = 0x10;
}  // namespace next

/// In the argument of _ITM_abortTransaction.
inline constexpr std::uint32_t kCancel = 0x1;
inline constexpr std::uint32_t kCancelOutermost = 0x10;

/// The result of _ITM_inTransaction.
enum class Execution : int { outside, revocable, irrevocable };

/// Says what the runtime cannot be set up with, and exits with status 2.
[[noreturn]] void refuse(std::string_view message);
/// Says what the program has done wrong, and aborts it.
[[noreturn]] void fail(std::string_view message);

}  // namespace stmexp::itm
