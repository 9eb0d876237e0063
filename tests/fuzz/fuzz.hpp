#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <string_view>

#include <stmexp/experiments/files/text/input_error.hpp>

/// Defines libFuzzer's entry point. scripts/lint reads all targets as one unit, where each needs its own
/// name.
#ifdef __clang_analyzer__
#define STMEXP_FUZZ_TARGET(function) [[maybe_unused]] static constexpr auto k_##function = &(function);
#else
#define STMEXP_FUZZ_TARGET(function)                                                          \
  extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {         \
    stmexp::fuzz::may_refuse([&] { function({reinterpret_cast<const char*>(data), size}); }); \
    return 0;                                                                                 \
  }
#endif

namespace stmexp::fuzz {

/// An InputError is the only way in which a parser may fail.
template <class Action>
bool may_refuse(Action action) {
  try {
    action();
    return true;
  } catch (const InputError&) {
    return false;
  }
}

inline void require(bool condition) {
  if (!condition) std::abort();
}

}  // namespace stmexp::fuzz
