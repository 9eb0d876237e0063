// How fast histories are judged and schedules are run. Fails if a million transactions take over 10 s.
#include <chrono>

#include <fmt/core.h>

#include <stmexp/experiments/check/campaign.hpp>
#include <stmexp/experiments/check/recorded.hpp>
#include <stmexp/experiments/check/subjects.hpp>
#include <stmexp/experiments/cli/builtins/builtins.hpp>

namespace stmexp::check {
namespace {

template <class Work>
double seconds_for(Work work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

/// Judges every criterion that a history can show, claimed or not.
bool judges_in_time(const Subject& subject, std::uint64_t transactions) {
  constexpr double kSecondsPerMillion = 10;
  std::optional<History> history;
  const double recording =
      seconds_for([&] { history = record_history(subject, {.transactions = transactions}); });
  std::vector<Breach> breaches;
  const double judging = seconds_for([&] { breaches = judge(history.value(), all_properties()); });
  bool kept = true;
  std::string broken;
  for (const Breach& breach : breaches) {
    kept = kept && !subject.claims().has(*breach.property);
    broken += " " + name_of(*breach.property);
  }
  fmt::print("{:18} {:8} transactions: recorded in {:.2f} s, judged in {:.2f} s; breaks{}\n",
             subject_text(subject), transactions, recording, judging, broken.empty() ? " nothing" : broken);
  return kept && recording + judging < kSecondsPerMillion * static_cast<double>(transactions) / 1e6;
}

int run_benchmark() {
  Registry registry;
  add_builtins(registry);
  bool passed = true;
  // Without a clock some snapshots are inconsistent, so SSER+ needs its searches.
  for (const char* clock : {"global", "none"}) {
    const auto subjects =
        select_subjects(registry, {.protocol = "sser", .clock = clock, .defaults_only = true});
    for (const std::uint64_t transactions : {100'000, 1'000'000}) {
      passed = judges_in_time(subjects.front(), transactions) && passed;
    }
    constexpr std::uint64_t kSchedules = 200'000;
    const double exploring = seconds_for([&] { run_campaign(subjects, {.schedules = kSchedules}); });
    fmt::print("{:18} {:.0f} schedules a second on one core\n", subject_text(subjects.front()),
               kSchedules / exploring);
  }
  return passed ? 0 : 1;
}

}  // namespace
}  // namespace stmexp::check

int main() {
  return stmexp::check::run_benchmark();
}
