#include <stmexp/experiments/check/explorer/fibers.hpp>

#include <array>
#include <csetjmp>
#include <csignal>
#include <cstring>
#include <exception>
#include <utility>
#include <vector>

#include <boost/context/fiber.hpp>
#include <boost/context/protected_fixedsize_stack.hpp>

#include <stmexp/core/sanitizers.hpp>
#include <stmexp/experiments/check/explorer/program.hpp>

namespace stmexp::check {
namespace {

namespace context = boost::context;

constexpr std::size_t kStackBytes = std::size_t{256} << 10;
constexpr std::array kCrashSignals = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT};

struct BorrowedStack {
  context::stack_context stack;

  [[nodiscard]] context::stack_context allocate() const { return stack; }
  void deallocate(context::stack_context& /*stack*/) const noexcept {}
};

thread_local sigjmp_buf* crash_landing = nullptr;
std::array<struct sigaction, NSIG> earlier_handlers;

void on_crash(int signal) {
  if (crash_landing != nullptr) siglongjmp(*crash_landing, signal);
  sigaction(signal, &earlier_handlers[signal], nullptr);
  std::raise(signal);
}

/// Lets the handler run when a fiber has overflowed its stack.
class SignalStack {
 public:
  SignalStack() : bytes_(kStackBytes) {
    const stack_t stack{.ss_sp = bytes_.data(), .ss_flags = 0, .ss_size = bytes_.size()};
    sigaltstack(&stack, &earlier_);
  }
  SignalStack(const SignalStack&) = delete;
  SignalStack& operator=(const SignalStack&) = delete;
  ~SignalStack() { sigaltstack(&earlier_, nullptr); }

 private:
  std::vector<char> bytes_;
  stack_t earlier_{};
};

// A crash in a fiber is a finding with a schedule. A sanitizer's own report says more.
void catch_crashes() {
  if (STMEXP_SANITIZED) return;
  [[maybe_unused]] static const bool installed = [] {
    struct sigaction action {};
    action.sa_handler = on_crash;
    action.sa_flags = SA_ONSTACK | SA_NODEFER;
    for (const int signal : kCrashSignals) sigaction(signal, &action, &earlier_handlers[signal]);
    return true;
  }();
  thread_local const SignalStack stack;
}

}  // namespace

struct Fibers::State {
  struct Slot {
    context::stack_context stack;
    context::fiber fiber;
    context::fiber caller;

    // Their destructors would unwind the stacks.
    void forget() {
      new (&fiber) context::fiber;
      new (&caller) context::fiber;
    }
  };

  context::protected_fixedsize_stack allocator{kStackBytes};
  std::array<Slot, kMaxThreads> slots;
  std::optional<std::string> thrown;
};

Fibers::Fibers() : state_(std::make_unique<State>()) {
  catch_crashes();
}

Fibers::~Fibers() {
  for (State::Slot& slot : state_->slots) {
    slot.forget();
    if (slot.stack.sp != nullptr) state_->allocator.deallocate(slot.stack);
  }
}

void Fibers::prepare(unsigned fiber, const std::function<void(unsigned)>& body) {
  State::Slot& slot = state_->slots[fiber];
  slot.forget();
  if (slot.stack.sp == nullptr) slot.stack = state_->allocator.allocate();
  slot.fiber = context::fiber(std::allocator_arg, BorrowedStack{slot.stack},
                              [this, &slot, &body, fiber](context::fiber&& caller) {
                                slot.caller = std::move(caller);
                                try {
                                  body(fiber);
                                } catch (const std::exception& error) {
                                  state_->thrown = std::string("threw \"") + error.what() + '"';
                                }
                                return std::move(slot.caller);
                              });
}

std::optional<std::string> Fibers::resume(unsigned fiber) {
  sigjmp_buf landing;
  if (const int signal = sigsetjmp(landing, 0); signal != 0) {
    crash_landing = nullptr;
    return std::string("crashed with SIG") + sigabbrev_np(signal);
  }
  crash_landing = &landing;
  State::Slot& slot = state_->slots[fiber];
  slot.fiber = std::move(slot.fiber).resume();
  crash_landing = nullptr;
  return std::exchange(state_->thrown, std::nullopt);
}

void Fibers::suspend(unsigned fiber) {
  State::Slot& slot = state_->slots[fiber];
  slot.caller = std::move(slot.caller).resume();
}

}  // namespace stmexp::check
