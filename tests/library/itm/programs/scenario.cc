// Runs the scenarios that are named, or all of them.
#include "scenario.hh"

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <string>
#include <vector>

namespace {

struct Scenario {
  const char* name;
  void (*run)();
};

std::vector<Scenario>& scenarios() {
  static std::vector<Scenario> all;
  return all;
}

const char* running = "";

bool variable_is(const char* name, const char* value) {
  return std::getenv(name) != nullptr && std::strcmp(std::getenv(name), value) == 0;
}

}  // namespace

bool add_scenario(const char* name, void (*run)()) {
  scenarios().push_back({name, run});
  return true;
}

void check(bool holds, const char* condition, const char* file, int line) noexcept {
  if (holds) return;
  std::fprintf(stderr, "%s:%d: in %s, this does not hold: %s\n", file, line, running, condition);
  std::_Exit(1);
}

bool readers_hold_locks() {
  return variable_is("STMEXP_PROTOCOL", "2plsf") || variable_is("STMEXP_PROTOCOL", "mutex");
}

bool privatization_is_safe() {
  return !variable_is("STMEXP_PRIVATIZATION", "unsafe");
}

int bump(std::atomic<int>& count) noexcept {
  return ++count;
}

int peek(const std::atomic<int>& count) noexcept {
  return count;
}

void await(const std::atomic<int>& count, int at_least) noexcept {
  while (count < at_least) std::this_thread::yield();
}

void linger() noexcept {
  std::this_thread::sleep_for(std::chrono::milliseconds(15));
}

void restart_once(std::atomic<int>& attempts) noexcept {
  if (++attempts == 1) _ITM_changeTransactionMode(0);
}

void escape(const void* object) noexcept {
  static const void* volatile latest;
  latest = object;
  (void)latest;
}

void on_threads(int count, const std::function<void(int)>& work) {
  std::vector<std::thread> threads;
  for (int index = 0; index < count; ++index) threads.emplace_back(work, index);
  for (std::thread& thread : threads) thread.join();
}

alignas(256) long Rival::target;

static void overwrite_target(long value) {
  __transaction_atomic { Rival::target = value; }
}

Rival::Rival()
    : thread_([this] {
        overwrite_target(0);
        step_ = 1;
        await(step_, 2);
        overwrite_target(1);
      }) {
  await(step_, 1);
}

void Rival::strike_once() noexcept {
  if (step_.exchange(2) == 2) return;
  // Not join(): the rival may be waiting for this transaction to end.
  while (__atomic_load_n(&target, __ATOMIC_ACQUIRE) == 0) std::this_thread::yield();
}

int main(int count, char** arguments) {
  CHECK(std::strncmp(_ITM_libraryVersion(), "stmexp", 6) == 0);
  int ran = 0;
  for (const Scenario& scenario : scenarios()) {
    bool wanted = count == 1;
    for (int index = 1; index < count; ++index) wanted |= std::strcmp(arguments[index], scenario.name) == 0;
    if (!wanted) continue;
    running = scenario.name;
    scenario.run();
    ++ran;
  }
  CHECK(ran >= count - 1 && ran > 0);
  std::printf("%d scenarios passed\n", ran);
}
