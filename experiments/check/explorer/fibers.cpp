#include <stmexp/experiments/check/explorer/fibers.hpp>

#include <array>
#include <csetjmp>
#include <csignal>
#include <cstring>
#include <exception>
#include <utility>
#include <vector>

#include <stmexp/core/sanitizers.hpp>
#include <stmexp/experiments/check/explorer/program.hpp>
#include <stmexp/perf/model/fibers.hpp>

namespace stmexp::check {
namespace {

constexpr std::size_t kSignalStackBytes = std::size_t{256} << 10;
constexpr std::array kCrashSignals = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT};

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
  SignalStack() : bytes_(kSignalStackBytes) {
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
  static constexpr unsigned kCreator = kMaxThreads;

  void run(unsigned fiber) {
    try {
      (*bodies[fiber])(fiber);
    } catch (const std::exception& error) {
      thrown = std::string("threw \"") + error.what() + '"';
    }
    fibers.switch_to(kCreator);
  }

  std::array<const std::function<void(unsigned)>*, kMaxThreads> bodies{};
  std::optional<std::string> thrown;
  model::Fibers fibers{kMaxThreads, [this](unsigned fiber) { run(fiber); }};
};

Fibers::Fibers() : state_(std::make_unique<State>()) {
  catch_crashes();
}

Fibers::~Fibers() = default;

void Fibers::prepare(unsigned fiber, const std::function<void(unsigned)>& body) {
  state_->bodies[fiber] = &body;
  state_->fibers.restart(fiber);
}

std::optional<std::string> Fibers::resume(unsigned fiber) {
  sigjmp_buf landing;
  if (const int signal = sigsetjmp(landing, 0); signal != 0) {
    crash_landing = nullptr;
    state_->fibers.reclaim_thread();
    return std::string("crashed with SIG") + sigabbrev_np(signal);
  }
  crash_landing = &landing;
  state_->fibers.switch_to(fiber);
  crash_landing = nullptr;
  return std::exchange(state_->thrown, std::nullopt);
}

void Fibers::suspend(unsigned /*fiber*/) {
  state_->fibers.switch_to(State::kCreator);
}

}  // namespace stmexp::check
