// An application built with ThreadSanitizer may link a library that was not, whose atomics it then cannot
// see. These tell it of the orderings that users' data relies on, and do nothing in any other program.
#pragma once

#include <stmexp/core/sanitizers.hpp>

extern "C" {
[[gnu::weak]] void __tsan_acquire(void* address);
[[gnu::weak]] void __tsan_release(void* address);
}

namespace stmexp::detail {

// A sanitized build leaves them out, so that its tests check the atomics themselves.

/// Before the store.
inline void note_release(const void* atomic) {
  if (STMEXP_SANITIZED == 0 && __tsan_release != nullptr) __tsan_release(const_cast<void*>(atomic));
}

/// After the load.
inline void note_acquire(const void* atomic) {
  if (STMEXP_SANITIZED == 0 && __tsan_acquire != nullptr) __tsan_acquire(const_cast<void*>(atomic));
}

}  // namespace stmexp::detail
