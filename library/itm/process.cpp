#include <stmexp/library/itm/process.hpp>

#include <dlfcn.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <exception>

// The linker defines these around each section.
extern "C" {
[[gnu::visibility("hidden")]] extern const stmexp::AccessMark __start_stmexp_access_marks[];
[[gnu::visibility("hidden")]] extern const stmexp::AccessMark __stop_stmexp_access_marks[];
[[gnu::visibility("hidden")]] extern const char __start_stmexp_waiting[];
[[gnu::visibility("hidden")]] extern const char __stop_stmexp_waiting[];
}

namespace stmexp::itm {
namespace {

constinit std::atomic<Process*> the_process{nullptr};

void say(std::string_view message) {
  std::fprintf(stderr, "libstmexp-itm: %.*s\n", static_cast<int>(message.size()), message.data());
}

bool forks_in_transaction() {
  return current_thread != nullptr && current_thread->in_transaction();
}

MarkedCode marked_code() {
  return {{__start_stmexp_access_marks, __stop_stmexp_access_marks},
          {__start_stmexp_waiting, __stop_stmexp_waiting},
          []() -> Role { return run_time_role; }};
}

[[gnu::constructor]] void process_starts() {
  // A wrong setting stops the program before it has done anything.
  Settings::get();
  Presence::can_fence_all_threads();
}

[[gnu::destructor]] void process_exits() {
  Process::settle_accounts();
}

}  // namespace

void refuse(std::string_view message) {
  say(message);
  _exit(2);
}

void fail(std::string_view message) {
  say(message);
  std::abort();
}

Process::Process() : agent_(static_cast<const Agent*>(dlsym(RTLD_DEFAULT, kAgentSymbol))) {
  const Setup setup{arena, seating_.seats(), settings.parameters, settings.contention, settings.seed};
  engines_ = settings.protocol->make(setup, *settings.clock);
  // Measured on first use otherwise: in a transaction's time, and over the one CPU of a pinned thread.
  if (settings.clock->reads_time) hardware_time();
  if (pthread_key_create(&exit_key_, thread_exits) != 0) refuse("the program has used up its thread keys");
  the_process = this;
  pthread_atfork(before_fork, after_fork, after_fork_in_child);
}

Thread& Process::admit() {
  const int program_errno = errno;
  try {
    static auto* const process = new Process;
    Thread& thread = process->seat_caller();
    errno = program_errno;
    return thread;
  } catch (const std::exception& error) {
    refuse(std::string("cannot set up ") + Settings::get().pair() + ": " + error.what());
  }
}

Thread& Process::seat_caller() {
  std::unique_lock guard(mutex_);
  const std::optional<unsigned> seat = seating_.take();
  if (!seat) fail("more than 4,096 live threads have run transactions");
  if (!threads_[*seat]) threads_[*seat] = std::make_unique<Thread>(*this, *seat);
  Thread& thread = *threads_[*seat];
  thread.take_over(engines_->attach(*seat));
  stacks.add(*seat);
  presence.join(*seat);
  guard.unlock();

  thread.arrive();
  // Set again after each admission, so that another key's destructor may run transactions too.
  pthread_setspecific(exit_key_, &thread);
  if (agent_ != nullptr) agent_->thread_begins(marked_code());
  thread.open_account(agent_);
  return *(current_thread = &thread);
}

void Process::vacate(unsigned seat) {
  engines_->detach(seat);
  stacks.remove(seat);
  presence.leave();
  seating_.give_back(seat);
}

void Process::thread_exits(void* thread) {
  Process& process = *the_process;
  static_cast<Thread*>(thread)->depart();
  const std::lock_guard guard(process.mutex_);
  process.vacate(static_cast<Thread*>(thread)->seat());
  current_thread = nullptr;
}

void Process::share_stack(Word address) {
  presence.close();
  {
    const std::lock_guard guard(mutex_);
    stacks.share(address);
  }
  presence.open();
}

// The child gets a memory in which no other thread is halfway through a transaction.
void Process::before_fork() {
  Process& process = *the_process;
  if (!forks_in_transaction()) {
    process.presence.close();
  } else if (!current_thread->is_serial()) {
    fail("fork was called in a transaction that is not irrevocable");
  }
  process.mutex_.lock();
  process.bookkeeper.mutex.lock();
}

void Process::after_fork() {
  Process& process = *the_process;
  process.bookkeeper.mutex.unlock();
  process.mutex_.unlock();
  if (!forks_in_transaction()) process.presence.open();
}

void Process::after_fork_in_child() {
  Process& process = *the_process;
  process.bookkeeper.start_afresh();
  process.presence.forget_threads();
  // Outside a transaction the survivor leaves too, so that a child which runs none opens no account.
  Thread* const survivor = forks_in_transaction() ? current_thread : nullptr;
  for (unsigned seat = 0; seat < kSeats; ++seat) {
    std::unique_ptr<Thread>& thread = process.threads_[seat];
    if (!thread || thread.get() == survivor) continue;
    if (process.seating_.taken(seat)) process.vacate(seat);
    // Abandoned, not destroyed: its thread may have been changing it, or may be in one of its actions.
    [[maybe_unused]] const Thread* const abandoned = thread.release();
  }
  if (survivor != nullptr) {
    survivor->close_account();
    survivor->open_account(nullptr);
  } else {
    current_thread = nullptr;
    pthread_setspecific(process.exit_key_, nullptr);
  }
  after_fork();
}

void Process::settle_accounts() {
  Process* const process = the_process;
  if (process == nullptr) return;
  if (current_thread != nullptr && !current_thread->in_transaction()) current_thread->depart();
  const std::lock_guard guard(process->mutex_);
  for (const std::unique_ptr<Thread>& thread : process->threads_) {
    if (thread) thread->update_account();
  }
  const Ledger& ledger = process->bookkeeper.ledger();
  if (process->settings.prints_statistics && ledger.accounts_taken != 0)
    std::fputs(summary(add_up(ledger), process->settings.pair(), by_address).c_str(), stderr);
}

}  // namespace stmexp::itm
