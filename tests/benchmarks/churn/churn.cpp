// Peak memory of each protocol after 2 s and after 20 s of updates to the default tree, on two threads.
// Exits with 1 if one grows by more than half. Arguments, if any, name the protocols to run.
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <semaphore>
#include <thread>

#include <stmexp/experiments/cli/builtins/builtins.hpp>

namespace stmexp {
namespace {

double peak_megabytes_after(std::chrono::seconds more) {
  std::this_thread::sleep_for(more);
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<double>(usage.ru_maxrss) / 1024;
}

bool stays_bounded(const Registry& registry, const Point& point) {
  HeapArena arena;
  const auto trial = registry.make_trial<NativeMemory>(point, arena, std::vector<Seat>(point.threads), 1);
  std::atomic<bool> stop = false;
  std::binary_semaphore prepared(0);
  std::counting_semaphore<> started(0);
  std::vector<std::jthread> workers;
  for (unsigned thread = 0; thread < point.threads; ++thread) {
    workers.emplace_back([&, thread] {
      trial->prepare(thread, {});
      prepared.release();
      started.acquire();
      trial->run(thread, stop);
    });
    prepared.acquire();
  }
  started.release(point.threads);
  const double early = peak_megabytes_after(std::chrono::seconds(2));
  const double late = peak_megabytes_after(std::chrono::seconds(18));
  stop = true;
  workers.clear();
  std::printf("%-18s %-6s %7.1f MB %7.1f MB %5.2fx\n", point.protocol.c_str(), point.metadata.c_str(), early,
              late, late / early);
  std::fflush(stdout);
  return late <= 1.5 * early && !trial->verify();
}

}  // namespace
}  // namespace stmexp

int main(int argc, char** argv) {
  using namespace stmexp;
  Registry registry;
  add_builtins(registry);
  int failures = 0;
  for (const ProtocolEntry& protocol : registry.protocols()) {
    const ProtocolInfo& info = protocol.info;
    const Point point{.workload = "rbtree",
                      .protocol = info.name,
                      .clock = info.usual_clock(),
                      .threads = info.traits.has(ProtocolTrait::single_thread) ? 1U : 2U,
                      .metadata = info.metadata,
                      .parameters = {{"rbtree.updates", "1"}}};
    if (registry.why_left_out(point) ||
        (argc > 1 && std::find(argv + 1, argv + argc, info.name) == argv + argc))
      continue;
    // A process each, because the peak cannot be reset.
    if (fork() == 0) _exit(stays_bounded(registry, point) ? 0 : 1);
    int status = 1;
    wait(&status);
    failures += status == 0 ? 0 : 1;
  }
  return failures == 0 ? 0 : 1;
}
