#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <span>

#include <stmexp/experiments/files/text/numbers.hpp>
#include <stmexp/experiments/files/text/strings.hpp>
#include <stmexp/experiments/report/analysis/analysis.hpp>
#include <stmexp/experiments/report/analysis/rounds.hpp>
#include <stmexp/experiments/report/analysis/wording.hpp>

namespace stmexp::analysis {
namespace {

constexpr double kLeastCpuShare = 0.95;
/// For each thread and second. An idle Linux machine stays well below it.
constexpr double kMostPreemptions = 50;
/// In each run: the thread that ends the window needs a CPU too.
constexpr double kOwnPreemptions = 2;

double median_of(const Sample& sample, std::string_view column) {
  return estimate(sample.values(column)).median;
}

/// Whether no two of the point's threads are far enough apart for a coherence event to count: they share a
/// core or, on AMD, an L3.
bool too_close_to_count(const Sample& sample, const HardwareFacts& machine) {
  const PlacementFacts* placement = machine.pinned(sample.row().text("placement"));
  std::span<const CpuPlace> seats = placement != nullptr ? placement->threads : machine.cpus;
  if (placement != nullptr)
    seats = seats.first(std::min(seats.size(), static_cast<std::size_t>(sample.threads)));
  const auto part =
      machine.host_fact("cpu").find("AMD") != std::string::npos ? &CpuPlace::l3 : &CpuPlace::core;
  return !seats.empty() && std::all_of(seats.begin(), seats.end(), [&](const CpuPlace& seat) {
    return seat.*part == seats.front().*part;
  });
}

struct Symptoms {
  std::size_t points = 0;
  std::size_t noisy = 0;
  std::size_t unrepeated = 0;
  std::size_t oversubscribed = 0;
  std::size_t starved = 0;
  std::size_t preempted = 0;
  std::size_t counted_with_sharing = 0;
  std::size_t counted_zero = 0;
  std::size_t counted_too_close = 0;
  bool virtual_machine = false;

  void add(const Sample& sample, const HardwareFacts& machine) {
    const unsigned pus = machine.pus;
    virtual_machine = virtual_machine || machine.host_fact("virtual_machine") == "yes";
    ++points;
    noisy += sample.throughput.noisy() ? 1 : 0;
    unrepeated += sample.rows.size() == 1 ? 1 : 0;
    if (const auto misses = sample.per_commit("coherence_misses"); misses && sample.threads > 1) {
      if (too_close_to_count(sample, machine)) {
        ++counted_too_close;
      } else {
        ++counted_with_sharing;
        counted_zero += *misses == 0 ? 1 : 0;
      }
    }
    if (pus != 0 && sample.threads > pus) {
      ++oversubscribed;
      return;
    }
    const double thread_seconds = sample.threads * median_of(sample, "seconds");
    const double cpu_seconds = median_of(sample, "cpu_seconds");
    const double switches = median_of(sample, "involuntary_switches");
    starved += cpu_seconds > 0 && cpu_seconds < kLeastCpuShare * thread_seconds ? 1 : 0;
    preempted += switches - kOwnPreemptions > kMostPreemptions * thread_seconds ? 1 : 0;
  }
};

}  // namespace

std::vector<std::string> Analysis::warnings() const {
  Symptoms seen;
  for (const Sample& sample : samples_) {
    if (!sample.row().modelled()) seen.add(sample, machine(sample.row().text("machine")));
  }
  std::vector<std::string> messages;
  const auto tell = [&](std::size_t points, const std::string& what) {
    if (points == 0) return;
    messages.push_back(fmt::format("at {} of {}, {}", points, counted(seen.points, "measured point"), what));
  };
  // An open-ended run has its own measure of noise, below.
  tell(stopping_of(results_.manifest) == Stopping::fixed ? seen.noisy : 0,
       fmt::format("throughput is noisy (beyond ±{:.0f}%); lengthen `duration` or add `repetitions`",
                   kNoisySpread * 100));
  tell(seen.unrepeated, "one repetition gives no interval; add `repetitions`");
  tell(seen.starved, "the workers had less than " + percent(kLeastCpuShare) +
                         " of their CPUs, through other load, a hypervisor or a protocol that sleeps");
  tell(seen.preempted,
       fmt::format("a worker had over {} involuntary context switches a second", kMostPreemptions));
  tell(seen.oversubscribed, "threads outnumber the CPUs, so the scheduler shapes the result");
  tell(seen.counted_too_close,
       "all threads share a core or an AMD L3, inside which `coherence_misses` cannot see sharing; "
       "`placement = scatter` parts them, and `events = roles` measures its cost");
  if (seen.counted_zero > 0 && seen.counted_zero == seen.counted_with_sharing) {
    messages.push_back(
        fmt::format("the hardware counted no coherence miss at any point with several threads; {}`stmexp "
                    "counters --verify` tests it",
                    seen.virtual_machine ? "a hypervisor may be hiding the event, and "
                                         : "if they share data, the event may be wrong here, and "));
  }
  const auto& settings = results_.manifest.experiment;
  if (const auto asked = settings.find("experiment.precision"); asked != settings.end()) {
    const double precision = to_number(asked->second).value_or(0);
    if (const double reach = widest_reach(results_, samples_); reach > precision) {
      messages.push_back(
          fmt::format("{}, where `precision` asks for ±{}; to go on, raise `budget` and add --resume",
                      std::isfinite(reach) ? "the widest interval is ±" + percent(reach)
                                           : "there are too few rounds for an interval",
                      percent(precision)));
    }
  }
  return messages;
}

}  // namespace stmexp::analysis
