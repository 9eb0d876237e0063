#include <stmexp/experiments/run/supervisor.hpp>

#include <poll.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstring>
#include <fstream>
#include <mutex>
#include <system_error>

#include <stmexp/experiments/files/text/text_file.hpp>
#include <stmexp/experiments/run/watch.hpp>

namespace stmexp {
namespace {

using Work = std::function<Measurement(std::uint64_t)>;

// Slurm and a shutdown signal every process in turn. If the sweep's signal follows, the point has not failed.
constexpr int kKillGraceMs = 1000;

[[noreturn]] void throw_errno(const char* what) {
  throw std::system_error(errno, std::generic_category(), what);
}

template <class Byte, class Call>
bool transfer_all(Byte* data, std::size_t size, Call call) {
  while (size > 0) {
    const ssize_t count = call(data, size);
    if (count < 0 && errno == EINTR) continue;
    if (count <= 0) return false;
    data += count;
    size -= static_cast<std::size_t>(count);
  }
  return true;
}

bool send_all(int socket, const void* data, std::size_t size) {
  return transfer_all(static_cast<const char*>(data), size, [&](const char* rest, std::size_t left) {
    return ::send(socket, rest, left, MSG_NOSIGNAL);
  });
}

bool receive_all(int socket, void* data, std::size_t size) {
  return transfer_all(static_cast<char*>(data), size,
                      [&](char* rest, std::size_t left) { return ::recv(socket, rest, left, 0); });
}

/// The child leads a process group, which keeps the terminal's signals from it, and dies with its parent.
pid_t fork_dependant(const char* name) {
  const pid_t parent = ::getpid();
  std::fflush(nullptr);
  const pid_t child = ::fork();
  if (child < 0) throw_errno("cannot start a process");
  ::setpgid(child, child);
  if (child != 0) return child;
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (::getppid() != parent) ::_exit(1);
  ::prctl(PR_SET_NAME, name);
  return 0;
}

int wait_for(pid_t child) {
  int status = 0;
  while (::waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  return status;
}

Outcome guarded_work(const Work& work, std::uint64_t number) {
  try {
    return Outcome::of(work(number));
  } catch (const std::bad_alloc&) {
    return Outcome::failure("out-of-memory", "an allocation failed");
  } catch (const std::exception& error) {
    return Outcome::failure("error", error.what());
  } catch (...) {
    return Outcome::failure("error", "it threw something that is not a std::exception");
  }
}

// An exception must not unwind into the code of the process that forked.
[[noreturn]] void be_worker(const Work& work, std::uint64_t number, int report) noexcept {
  for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGCHLD}) std::signal(signal, SIG_DFL);
  std::signal(SIGTTOU, SIG_IGN);
  sigset_t none;
  sigemptyset(&none);
  ::sigprocmask(SIG_SETMASK, &none, nullptr);
  ::dup2(STDERR_FILENO, STDOUT_FILENO);               // a plug-in's prints are not results
  std::ofstream("/proc/self/oom_score_adj") << 1000;  // when memory runs out, the kernel spares the sweep
  const std::string text = guarded_work(work, number).encode();
  const bool sent = transfer_all(text.data(), text.size(), [&](const char* rest, std::size_t left) {
    return ::write(report, rest, left);
  });
  std::fflush(nullptr);
  ::_exit(sent ? 0 : 1);
}

Outcome outcome_of_exit(int status, const std::string& report) {
  if (WIFEXITED(status) && WEXITSTATUS(status) == 0 && !report.empty()) return Outcome::decode(report);
  if (WIFEXITED(status))
    return Outcome::failure("crash", "it exited with status " + std::to_string(WEXITSTATUS(status)));
  const int signal = WTERMSIG(status);
  const std::string name = "signal " + std::to_string(signal) + " (" + ::strsignal(signal) + ")";
  if (signal == SIGKILL) {
    return Outcome::failure("killed", "it got " + name + ", which the kernel sends when memory runs out");
  }
  const bool from_outside = signal == SIGTERM || signal == SIGINT || signal == SIGHUP;
  return Outcome::failure(from_outside ? "killed" : "crash", "it ended with " + name);
}

/// Nothing if the sweep hung up meanwhile.
std::optional<Outcome> supervise(const Work& work, const Job& job, int socket) {
  const Descriptor report(::memfd_create("outcome", MFD_CLOEXEC));
  if (report.get() < 0) throw_errno("cannot make room for a worker's report");
  const pid_t worker = fork_dependant("stmexp-worker");
  if (worker == 0) {
    ::close(socket);
    be_worker(work, job.number, report.get());
  }
  Watch watch(worker, job);
  std::optional<Outcome> verdict;
  pollfd hang_up{socket, POLLIN, 0};
  sigset_t none;
  sigemptyset(&none);
  const timespec period{0, kWatchPeriodMs * 1'000'000};
  for (siginfo_t ended{}; !verdict && ::ppoll(&hang_up, 1, &period, &none) <= 0;) {
    // The worker is not yet reaped, so its number cannot pass to another process before the kill below.
    ::waitid(P_PID, static_cast<id_t>(worker), &ended, WEXITED | WNOHANG | WNOWAIT);
    if (ended.si_pid == worker) break;
    verdict = watch.verdict();
  }
  ::kill(-worker, SIGKILL);
  ::kill(worker, SIGKILL);
  const int status = wait_for(worker);
  if (hang_up.revents != 0) return std::nullopt;
  if (verdict) return verdict;

  std::string text(static_cast<std::size_t>(std::max<off_t>(0, ::lseek(report.get(), 0, SEEK_END))), '\0');
  if (::pread(report.get(), text.data(), text.size(), 0) != static_cast<ssize_t>(text.size())) text.clear();
  Outcome outcome = outcome_of_exit(status, text);
  if (outcome.cells.at("status") == "killed" && ::poll(&hang_up, 1, kKillGraceMs) > 0) return std::nullopt;
  return outcome;
}

[[noreturn]] void be_supervisor(const Work& work, int socket) noexcept {
  for (const int signal : Interruption::kSignals) std::signal(signal, SIG_IGN);
  // SIGCHLD is let in only during ppoll, which it then ends.
  struct sigaction wake {};
  wake.sa_handler = [](int) {};
  wake.sa_flags = SA_RESTART;
  ::sigaction(SIGCHLD, &wake, nullptr);
  sigset_t child_ended;
  sigemptyset(&child_ended);
  sigaddset(&child_ended, SIGCHLD);
  ::sigprocmask(SIG_BLOCK, &child_ended, nullptr);
  try {
    for (Job job; receive_all(socket, &job, sizeof job);) {
      const auto outcome = supervise(work, job, socket);
      if (!outcome) break;
      const std::string text = outcome->encode();
      const std::size_t size = text.size();
      if (!send_all(socket, &size, sizeof size) || !send_all(socket, text.data(), size)) break;
    }
  } catch (const std::exception& error) {
    std::fprintf(stderr, "stmexp: %s\n", error.what());
  }
  ::_exit(0);
}

}  // namespace

Supervisor::Supervisor(Work work) : work_(std::move(work)) {
  start();
}

Supervisor::~Supervisor() {
  stop();
}

void Supervisor::start() {
  // Another supervisor must not inherit the far end, or this one's death would go unseen.
  static std::mutex starting;
  const std::lock_guard lock(starting);
  std::array<int, 2> ends{};
  if (::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0)
    throw_errno("cannot open a socket");
  socket_ = Descriptor(ends[0]);
  const Descriptor other_end(ends[1]);
  process_ = fork_dependant("stmexp-watch");
  if (process_ == 0) be_supervisor(work_, other_end.get());
}

int Supervisor::stop() {
  // Closing would not do, since later supervisors hold copies of this end.
  ::shutdown(socket_.get(), SHUT_RDWR);
  return process_ < 0 ? 0 : wait_for(std::exchange(process_, -1));
}

std::optional<Outcome> Supervisor::run(const Job& job, const Interruption& interruption) {
  if (interruption.requested()) return std::nullopt;
  // Only after somebody has killed the supervisor. The sweep's other threads are then waiting for their own
  // or writing a row, and hold no lock that a worker needs.
  if (pollfd died{socket_.get(), POLLIN, 0}; ::poll(&died, 1, 0) > 0) {
    stop();
    start();
  }
  std::array<pollfd, 2> events = {{{socket_.get(), POLLIN, 0}, {interruption.descriptor(), POLLIN, 0}}};
  if (send_all(socket_.get(), &job, sizeof job)) {
    while (::poll(events.data(), events.size(), -1) < 0) {
      if (errno != EINTR) throw_errno("cannot wait for a worker");
    }
    if (events[0].revents == 0) return std::nullopt;
    if (std::size_t size = 0; receive_all(socket_.get(), &size, sizeof size)) {
      std::string text(size, '\0');
      if (receive_all(socket_.get(), text.data(), size)) return Outcome::decode(text);
    }
  }
  const int status = stop();
  if (!WIFSIGNALED(status)) throw std::runtime_error("cannot run a worker");
  if (::poll(&events[1], 1, kKillGraceMs) != 0) return std::nullopt;
  return outcome_of_exit(status, "");
}

}  // namespace stmexp
