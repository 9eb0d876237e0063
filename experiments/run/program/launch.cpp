#include <stmexp/experiments/run/program/launch.hpp>

#include <fcntl.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include <stmexp/experiments/files/text/strings.hpp>
#include <stmexp/experiments/run/program/workload.hpp>
#include <stmexp/library/itm/variables.hpp>
#include <stmexp/topology/placement.hpp>

namespace stmexp::program {
namespace {

/// Each thread is pinned at its first transaction. Until then it may run on any of these.
void confine_to(const std::vector<unsigned>& cpus) {
  std::vector<cpu_set_t> sets(*std::max_element(cpus.begin(), cpus.end()) / CPU_SETSIZE + 1);
  const std::size_t bytes = sets.size() * sizeof(cpu_set_t);
  for (const unsigned cpu : cpus) CPU_SET_S(cpu, bytes, sets.data());
  ::sched_setaffinity(0, bytes, sets.data());
}

}  // namespace

Launch::Launch(const Registry& registry, const Point& point, std::uint64_t seed) {
  using namespace itm::variable;
  const Parameters parameters = registry.resolved_parameters(point);
  std::vector<std::string> of_pair;
  for (const auto& [key, value] : parameters.values()) {
    if (!key.starts_with("program.")) of_pair.push_back(join({key, value}, "="));
  }
  std::vector<std::string> cpus;
  if (const Placement placement = placement_named(point.placement); placement != Placement::none) {
    for (const Cpu& cpu : place_threads(host_topology(), point.threads, placement)) {
      cpus_.push_back(cpu.os_index);
      cpus.push_back(std::to_string(cpu.os_index));
    }
  }
  variables_ = {{kProtocol, point.protocol},
                {kClock, point.clock},
                {kContention, point.contention},
                {kPrivatization, parameters.text(kPrivatizationKey)},
                {kTornReads, parameters.text(kTornReadsKey)},
                {kSerialAfter, std::to_string(parameters.integer(kSerialAfterKey))},
                {kParameters, join(of_pair, ",")},
                {kSeed, std::to_string(seed)},
                {kCpus, join(cpus, ",")},
                {kStatistics, "0"},
                {kLedger, ledger_.path()}};
}

void Launch::preload(const std::filesystem::path& library) {
  if (library.string().find_first_of(" :$") == std::string::npos) return libraries_.push_back(library);
  // LD_PRELOAD has no way to quote these.
  folders_.emplace_back(::open(library.parent_path().c_str(), O_PATH | O_CLOEXEC));
  libraries_.push_back(path_of(folders_.back()) + "/" + library.filename().string());
}

pid_t Launch::start(const std::filesystem::path& executable, const std::vector<std::string>& words,
                    const std::function<void()>& prepare) {
  if (const char* others = std::getenv("LD_PRELOAD")) libraries_.emplace_back(others);
  set("LD_PRELOAD", join(libraries_, ":"));
  std::vector<char*> arguments;
  arguments.reserve(words.size() + 1);
  for (const std::string& word : words) arguments.push_back(const_cast<char*>(word.c_str()));
  arguments.push_back(nullptr);

  // A successful exec closes the pipe, and a failed one sends its errno.
  int ends[2] = {-1, -1};
  const pid_t parent = ::getpid();
  std::fflush(nullptr);
  const pid_t child = ::pipe2(ends, O_CLOEXEC) == 0 ? ::fork() : -1;
  if (child < 0) throw std::system_error(errno, std::generic_category(), "cannot start a process");
  if (child == 0) {
    ::prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (::getppid() != parent) ::_exit(1);
    std::signal(SIGXFSZ, SIG_DFL);
    for (const auto& [name, value] : variables_) ::setenv(name.c_str(), value.c_str(), 1);
    if (!cpus_.empty()) confine_to(cpus_);
    prepare();
    ::execv(executable.c_str(), arguments.data());
    const int error = errno;
    ::_exit(::write(ends[1], &error, sizeof error) < 0 ? 1 : 127);
  }
  ::close(ends[1]);
  const Descriptor verdict(ends[0]);
  int error = 0;
  if (TEMP_FAILURE_RETRY(::read(verdict.get(), &error, sizeof error)) <= 0) return child;
  ::waitpid(child, nullptr, 0);
  throw InputError({executable}, std::string("cannot be executed: ") + std::strerror(error));
}

HeldSignals::HeldSignals(std::initializer_list<int> signals) {
  sigemptyset(&held_);
  for (const int signal : signals) sigaddset(&held_, signal);
  // If it is inherited as ignored, no exit status is kept.
  std::signal(SIGCHLD, SIG_DFL);
  ::sigprocmask(SIG_BLOCK, &held_, &before_);
}

void HeldSignals::release() const {
  ::sigprocmask(SIG_SETMASK, &before_, nullptr);
}

std::string signal_text(int signal) {
  return "signal " + std::to_string(signal) + " (" + ::strsignal(signal) + ")";
}

}  // namespace stmexp::program
