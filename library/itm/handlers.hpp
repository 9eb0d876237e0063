// The C++ library's record of a thread's exceptions, as the Itanium C++ ABI lays it out (section 2.2).
#pragma once

#include <cxxabi.h>
#include <unwind.h>

namespace stmexp::itm {

struct ExceptionHeader {
  void* type_destructor_and_handlers[4];
  ExceptionHeader* next;
  int handler_count;
  int switch_value;
  void* unwinding[4];
  _Unwind_Exception unwind;  ///< the thrown object follows it
};

struct ExceptionGlobals {
  ExceptionHeader* caught;
  unsigned uncaught;

  static ExceptionGlobals& of_this_thread() {
    return *reinterpret_cast<ExceptionGlobals*>(abi::__cxa_get_globals());
  }
};

/// Other languages' exceptions, and a thread's cancellation, have no header before their `unwind`.
inline bool is_cxx_exception(const _Unwind_Exception& exception) {
  constexpr unsigned kCxx = 0x432B2B;  // "C++"
  return (exception.exception_class >> 8 & 0xFFFFFF) == kCxx;
}

/// Which handlers were active when a transaction began.
class Handlers {
 public:
  [[gnu::always_inline]] void save(const ExceptionGlobals& globals) {
    saved_ = globals;
    // The transaction may rethrow the exception that is being handled around it.
    if (saved_.caught != nullptr && is_cxx_exception(saved_.caught->unwind)) [[unlikely]]
      handler_count_ = saved_.caught->handler_count;
  }

  /// Ends the handlers that were entered since, and forgets the exceptions in flight.
  void restore(ExceptionGlobals& globals) const {
    while (globals.caught != saved_.caught && globals.caught != nullptr) abi::__cxa_end_catch();
    globals = saved_;
    if (saved_.caught != nullptr && is_cxx_exception(saved_.caught->unwind))
      saved_.caught->handler_count = handler_count_;
  }

  [[nodiscard]] bool was_handling(const _Unwind_Exception* exception) const {
    return saved_.caught != nullptr && &saved_.caught->unwind == exception;
  }

 private:
  ExceptionGlobals saved_;
  int handler_count_;
};

}  // namespace stmexp::itm
