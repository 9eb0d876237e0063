#include <stmexp/topology/placement.hpp>

#include <sched.h>

#include <algorithm>
#include <cerrno>
#include <map>
#include <span>
#include <system_error>

namespace stmexp {
namespace {

// Takes one CPU from each part of the first level in turn, each part being dealt likewise by the next levels.
std::vector<Cpu> deal(const std::vector<Cpu>& cpus, std::span<unsigned Cpu::*const> levels) {
  if (levels.empty()) return cpus;
  std::map<unsigned, std::vector<Cpu>> parts;
  for (const Cpu& cpu : cpus) parts[cpu.*levels.front()].push_back(cpu);
  for (auto& [number, part] : parts) part = deal(part, levels.subspan(1));

  std::vector<Cpu> dealt;
  for (std::size_t round = 0; dealt.size() < cpus.size(); ++round) {
    for (const auto& [number, part] : parts) {
      if (round < part.size()) dealt.push_back(part[round]);
    }
  }
  return dealt;
}

}  // namespace

Placement placement_named(std::string_view name) {
  const auto* found = std::find(kPlacementNames.begin(), kPlacementNames.end(), name);
  if (found == kPlacementNames.end()) {
    throw std::invalid_argument("unknown placement '" + std::string(name) +
                                "': use compact, scatter or none");
  }
  return static_cast<Placement>(found - kPlacementNames.begin());
}

std::vector<Cpu> place_threads(const Topology& topology, unsigned threads, Placement placement) {
  // A layer holds the n-th hardware thread of every core of one kind that has one.
  std::map<std::pair<unsigned, unsigned>, std::vector<Cpu>> layers;
  std::vector<unsigned> seen(topology.cores());
  for (const Cpu& cpu : topology.cpus) layers[{seen[cpu.core]++, cpu.kind}].push_back(cpu);

  static constexpr std::array kLevels = {&Cpu::package, &Cpu::numa_node, &Cpu::l3};
  std::vector<Cpu> order;
  for (auto& [rank, layer] : layers) {
    if (placement != Placement::compact) layer = deal(layer, kLevels);
    order.insert(order.end(), layer.begin(), layer.end());
  }

  std::vector<Cpu> placed(threads);
  for (unsigned thread = 0; thread < threads; ++thread) placed[thread] = order[thread % order.size()];
  return placed;
}

std::optional<std::string> pin_this_thread(const Cpu& cpu) {
  // Several sets in a row make one mask, for CPUs beyond the 1,024 of a single cpu_set_t.
  std::vector<cpu_set_t> mask(cpu.os_index / CPU_SETSIZE + 1);
  const std::size_t bytes = mask.size() * sizeof(cpu_set_t);
  CPU_SET_S(cpu.os_index, bytes, mask.data());
  if (sched_setaffinity(0, bytes, mask.data()) == 0) return std::nullopt;
  const std::string cause = std::generic_category().message(errno);
  return "a thread could not be pinned to CPU " + std::to_string(cpu.os_index) + ": " + cause;
}

}  // namespace stmexp
