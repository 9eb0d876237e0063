#include <stmexp/perf/model/fibers.hpp>

#include <cxxabi.h>

#include <cstdlib>
#include <cstring>
#include <utility>
#include <vector>

#include <boost/context/fiber.hpp>
#include <boost/context/protected_fixedsize_stack.hpp>

#include <stmexp/core/sanitizers.hpp>

#if STMEXP_SANITIZED
// Weak, so that each is null unless its sanitizer is the one in use.
extern "C" {
[[gnu::weak]] void __sanitizer_start_switch_fiber(void**, const void*, std::size_t);
[[gnu::weak]] void __sanitizer_finish_switch_fiber(void*, const void**, std::size_t*);
[[gnu::weak]] void __asan_unpoison_memory_region(const volatile void*, std::size_t);
[[gnu::weak]] void* __tsan_get_current_fiber();
[[gnu::weak]] void* __tsan_create_fiber(unsigned);
[[gnu::weak]] void __tsan_destroy_fiber(void*);
[[gnu::weak]] void __tsan_switch_to_fiber(void*, unsigned);
}
#endif

namespace stmexp::model {

namespace context = boost::context;

constexpr std::size_t kFiberStackBytes = std::size_t{1} << 20;

/// The Itanium ABI's __cxa_eh_globals. It is per thread, but a fiber may be suspended inside a handler.
struct ExceptionState {
  void* caught = nullptr;
  unsigned uncaught = 0;
};

/// For a stack that Boost.Context must not free.
struct BorrowedStack {
  static void deallocate(context::stack_context& /*stack*/) noexcept {}
};

struct FiberSlot {
  FiberSlot() : suspended() {}
  FiberSlot(const FiberSlot&) = delete;
  FiberSlot& operator=(const FiberSlot&) = delete;
  ~FiberSlot() {
    if (stack.sp == nullptr) return;
    drop();
    context::protected_fixedsize_stack().deallocate(stack);
  }

  void drop() {
    new (&suspended) context::fiber;
    exceptions = {};
#if STMEXP_SANITIZED
    if (__asan_unpoison_memory_region != nullptr) __asan_unpoison_memory_region(stack_bottom, stack_size);
    if (__tsan_destroy_fiber != nullptr) __tsan_destroy_fiber(sanitizer_state);
    sanitizer_state = nullptr;
#endif
  }

  union {
    context::fiber suspended;  // never destroyed, which would unwind it
  };
  ExceptionState exceptions;
  context::stack_context stack;
  const void* stack_bottom = nullptr;
  std::size_t stack_size = 0;
  void* sanitizer_state = nullptr;
};

struct Fibers::State {
  std::function<void(unsigned)> body;
  std::vector<FiberSlot> slots;
  FiberSlot* running = &slots.back();
  FiberSlot* previous = nullptr;
  void* thread_exceptions = abi::__cxa_get_globals();

  void create(unsigned number) {
    FiberSlot& slot = slots[number];
    if (slot.stack.sp == nullptr) {
      slot.stack = context::protected_fixedsize_stack(kFiberStackBytes).allocate();
    } else {
      slot.drop();
    }
    auto* const top = static_cast<char*>(slot.stack.sp);
    slot.stack_bottom = top - slot.stack.size;
    slot.stack_size = slot.stack.size;
    // Stacks that all began on a page boundary would compete for the same few sets of the host's cache.
    const std::size_t stagger = number % 16 * 256;
    const context::preallocated place(top - stagger, slot.stack.size - stagger, slot.stack);
    slot.suspended = context::fiber(std::allocator_arg, place, BorrowedStack(),
                                    [this, number](context::fiber&& from) -> context::fiber {
                                      arrive(std::move(from));
                                      body(number);
                                      std::abort();
                                    });
#if STMEXP_SANITIZED
    if (__tsan_create_fiber != nullptr) {
      slot.sanitizer_state = __tsan_create_fiber(0);
      running->sanitizer_state = __tsan_get_current_fiber();
    }
#endif
  }

  void arrive(context::fiber&& from) const {
#if STMEXP_SANITIZED
    if (__sanitizer_finish_switch_fiber != nullptr) {
      __sanitizer_finish_switch_fiber(running->sanitizer_state, &previous->stack_bottom,
                                      &previous->stack_size);
    }
#endif
    previous->suspended.swap(from);
  }
};

Fibers::Fibers(unsigned count, std::function<void(unsigned)> body)
    : state_(new State{std::move(body), std::vector<FiberSlot>(count + 1)}) {
  for (unsigned number = 0; number < count; ++number) state_->create(number);
}

Fibers::~Fibers() = default;

void Fibers::restart(unsigned fiber) {
  state_->create(fiber);
}

void Fibers::reclaim_thread() {
  FiberSlot& creator = state_->slots.back();
  new (&creator.suspended) context::fiber;
  std::memcpy(state_->thread_exceptions, &creator.exceptions, sizeof(ExceptionState));
  state_->running = &creator;
}

void Fibers::switch_to(unsigned fiber) {
  State& state = *state_;
  FiberSlot& from = *state.running;
  FiberSlot& to = state.slots[fiber];
  if (&from == &to) return;
  std::memcpy(static_cast<void*>(&from.exceptions), state.thread_exceptions, sizeof(ExceptionState));
  std::memcpy(state.thread_exceptions, &to.exceptions, sizeof(ExceptionState));
  state.previous = &from;
  state.running = &to;
#if STMEXP_SANITIZED
  if (__sanitizer_start_switch_fiber != nullptr) {
    __sanitizer_start_switch_fiber(&from.sanitizer_state, to.stack_bottom, to.stack_size);
  }
  if (__tsan_switch_to_fiber != nullptr) __tsan_switch_to_fiber(to.sanitizer_state, 0);
#endif
  state.arrive(std::move(to.suspended).resume());
}

}  // namespace stmexp::model
