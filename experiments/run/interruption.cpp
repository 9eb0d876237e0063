#include <stmexp/experiments/run/interruption.hpp>

#include <poll.h>
#include <sys/eventfd.h>

#include <atomic>
#include <cerrno>
#include <system_error>

namespace stmexp {
namespace {

std::atomic<int> interruption_event{-1};

void on_stop_signal(int /*signal*/) {
  const int saved = errno;
  ::eventfd_write(interruption_event, 1);
  errno = saved;
}

}  // namespace

Interruption::Interruption() : event_(::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
  if (event_.get() < 0) throw std::system_error(errno, std::generic_category(), "cannot watch for signals");
  interruption_event = event_.get();
  for (std::size_t i = 0; i < kSignals.size(); ++i) {
    const int signal = kSignals[i];
    ::sigaction(signal, nullptr, &previous_[i]);
    const bool under_nohup = signal == SIGHUP && previous_[i].sa_handler == SIG_IGN;
    struct sigaction action {};
    action.sa_flags = SA_RESTART;
    action.sa_handler = signal == SIGPIPE || signal == SIGXFSZ || under_nohup ? SIG_IGN : on_stop_signal;
    ::sigaction(signal, &action, nullptr);
  }
}

Interruption::~Interruption() {
  for (std::size_t i = 0; i < kSignals.size(); ++i) ::sigaction(kSignals[i], &previous_[i], nullptr);
}

void Interruption::request() const {
  ::eventfd_write(event_.get(), 1);
}

bool Interruption::requested() const {
  pollfd event{event_.get(), POLLIN, 0};
  return ::poll(&event, 1, 0) > 0;
}

}  // namespace stmexp
