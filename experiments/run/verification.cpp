// Chooses the kernels and their CPUs, and runs them. verdict.cpp judges what they count.
#include <stmexp/experiments/run/verification.hpp>

#include <algorithm>
#include <array>

#include <stmexp/core/hardware_time.hpp>
#include <stmexp/experiments/files/text/numbers.hpp>
#include <stmexp/experiments/files/text/strings.hpp>
#include <stmexp/experiments/run/native/sharing_kernels.hpp>
#include <stmexp/experiments/run/resources.hpp>
#include <stmexp/experiments/run/supervisor.hpp>
#include <stmexp/topology/profile.hpp>

namespace stmexp {
namespace {

using native::Kernel;
using native::KernelRun;

constexpr double kKernelTimeoutSeconds = 60;

/// By Kernel.
constexpr std::array kKernelNames = {"private lines",
                                     "misses to memory",
                                     "lines that two cores only read",
                                     "first loads of another core's clean line",
                                     "handovers by load",
                                     "handovers by store",
                                     "handovers by atomic update",
                                     "atomic updates that fetch a line back to its home node"};
/// By Distance.
constexpr std::array kPlaceNames = {"within an L3", "between L3s of a node", "between nodes of a package",
                                    "between packages", "between packages with no direct link"};

bool is_handover(Kernel kernel) {
  return kernel == Kernel::load || kernel == Kernel::store || kernel == Kernel::update;
}

void add_kernels(std::vector<KernelRun>& runs, const Topology& topology, const Cpu& taker, bool full) {
  runs.push_back({Kernel::private_lines, taker, taker});
  if (native::can_flush_lines()) runs.push_back({Kernel::memory_chase, taker, taker});

  // At each distance the core whose number is farthest, since neighbours may share an L2.
  const DistanceMap distances(topology);
  const auto gap = [&](const Cpu& cpu) {
    return std::max(cpu.core, taker.core) - std::min(cpu.core, taker.core);
  };
  std::map<Distance, Cpu> partners;
  for (const Cpu& cpu : topology.cpus) {
    if (cpu.core == taker.core) continue;
    Cpu& partner = partners.try_emplace(distances.between(taker, cpu), cpu).first->second;
    if (gap(cpu) > gap(partner)) partner = cpu;
  }
  for (const auto& [distance, partner] : partners) {
    if (!full && distance != partners.begin()->first && distance != partners.rbegin()->first) continue;
    for (const Kernel kernel : {Kernel::read_sharing, Kernel::load, Kernel::store, Kernel::update}) {
      runs.push_back({kernel, taker, partner});
    }
    if (full && native::can_flush_lines()) runs.push_back({Kernel::clean_copy, taker, partner});
    if (full && partner.numa_node != taker.numa_node)
      runs.push_back({Kernel::update_at_home, taker, partner});
  }
}

std::vector<KernelRun> choose_kernels(const Topology& topology, bool full) {
  std::vector<KernelRun> runs;
  for (unsigned kind = 0; kind < (full ? topology.kinds() : 1); ++kind) {
    const auto taker = std::find_if(topology.cpus.begin(), topology.cpus.end(),
                                    [&](const Cpu& cpu) { return cpu.kind == kind; });
    if (taker != topology.cpus.end()) add_kernels(runs, topology, *taker, full);
  }
  return runs;
}

std::optional<double> known_answer(const KernelRun& run, const std::string& column) {
  if (run.kernel == Kernel::clean_copy || run.kernel == Kernel::update_at_home) return std::nullopt;
  if (!is_handover(run.kernel)) return 0;
  if (column == perf::kCoherenceColumn || run.taker.numa_node != run.partner.numa_node) return 1;
  // Where firmware shows several packages as one node, the processor still tells them apart.
  return run.taker.package == run.partner.package ? std::optional<double>(0) : std::nullopt;
}

KernelResult read_kernel(const KernelRun& run, const Outcome& outcome, const Topology& topology,
                         const std::vector<perf::CounterColumn>& columns) {
  KernelResult result{kKernelNames[static_cast<std::size_t>(run.kernel)], "", {run.taker.os_index}};
  if (run.partner != run.taker) {
    result.place =
        kPlaceNames[static_cast<std::size_t>(DistanceMap(topology).between(run.taker, run.partner))];
    result.cpus.push_back(run.partner.os_index);
  }
  if (run.taker.kind != 0) {
    result.place +=
        (result.place.empty() ? "on cores of kind " : " on cores of kind ") + std::to_string(run.taker.kind);
  }
  for (const perf::CounterColumn& column : columns) {
    KernelReading& reading = result.readings[column.name];
    reading.expected = known_answer(run, column.name);
    if (outcome.cells.contains(column.name)) {
      reading.counted = parse_real(outcome.cells.at(column.name)) / parse_real(outcome.cells.at("commits"));
    } else {
      result.failure = outcome.ok() ? join(outcome.warnings, "; ") : outcome.cells.at("detail");
    }
    judge(reading, column.blind_within_l3 && run.taker.l3 == run.partner.l3);
  }
  return result;
}

bool has_wrong_reading(const KernelResult& result) {
  return std::any_of(result.readings.begin(), result.readings.end(),
                     [](const auto& entry) { return entry.second.verdict == CounterVerdict::wrong; });
}

}  // namespace

Verification verify_counters(const perf::CounterPlan& counters, const Topology& topology,
                             Thoroughness thoroughness, const Interruption& interruption) {
  std::vector<perf::CounterColumn> columns;
  for (const char* name : {perf::kCoherenceColumn, perf::kRemoteColumn}) {
    for (const perf::CounterColumn& column : counters.columns()) {
      if (column.name == name && column.origin == perf::Origin::measured) columns.push_back(column);
    }
  }
  if (columns.empty()) return {};

  const bool full = thoroughness == Thoroughness::full;
  const std::vector<KernelRun> runs = choose_kernels(topology, full);
  hardware_time();  // once, for all workers to inherit
  Supervisor supervisor([&](std::uint64_t number) {
    return native::run_kernel(runs[number], std::chrono::milliseconds(full ? 20 : 3), counters);
  });
  Verification verification;
  for (std::size_t number = 0; number < runs.size(); ++number) {
    KernelResult result;
    // Other work can evict lines between two sweeps, so a wrong answer is asked for once more.
    for (int attempt = 0; attempt == 0 || (attempt == 1 && has_wrong_reading(result)); ++attempt) {
      const auto outcome = supervisor.run({number, kKernelTimeoutSeconds, usable_memory()}, interruption);
      if (!outcome) return {};
      result = read_kernel(runs[number], *outcome, topology, columns);
    }
    verification.kernels.push_back(std::move(result));
  }
  for (const perf::CounterColumn& column : columns) {
    verification.columns.push_back(sum_up(column, verification.kernels));
  }
  return verification;
}

}  // namespace stmexp
