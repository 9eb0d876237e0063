#include <stmexp/topology/topology.hpp>

#include <algorithm>
#include <map>
#include <set>
#include <tuple>
#include <utility>

namespace stmexp {
namespace {

unsigned count_of(const std::vector<Cpu>& cpus, unsigned Cpu::*level) {
  unsigned count = 0;
  for (const Cpu& cpu : cpus) count = std::max(count, cpu.*level + 1);
  return count;
}

void close_gaps(std::vector<Cpu>& cpus, unsigned Cpu::*level) {
  std::map<std::pair<unsigned, unsigned>, unsigned> numbers;
  for (Cpu& cpu : cpus) {
    const auto next = static_cast<unsigned>(numbers.size());
    cpu.*level = numbers.try_emplace({cpu.package, cpu.*level}, next).first->second;
  }
}

}  // namespace

unsigned Topology::packages() const {
  return count_of(cpus, &Cpu::package);
}

unsigned Topology::l3s() const {
  return count_of(cpus, &Cpu::l3);
}

unsigned Topology::cores() const {
  return count_of(cpus, &Cpu::core);
}

unsigned Topology::kinds() const {
  return count_of(cpus, &Cpu::kind);
}

std::vector<unsigned> Topology::ordinary_nodes() const {
  std::vector<unsigned> nodes = numa_nodes;
  for (const unsigned special : special_nodes) std::erase(nodes, special);
  return nodes.empty() ? numa_nodes : nodes;
}

std::optional<unsigned> Topology::node_position(unsigned numa_node) const {
  const auto found = std::lower_bound(numa_nodes.begin(), numa_nodes.end(), numa_node);
  if (found == numa_nodes.end() || *found != numa_node) return std::nullopt;
  return static_cast<unsigned>(found - numa_nodes.begin());
}

Topology topology_of(std::vector<Cpu> cpus) {
  std::sort(cpus.begin(), cpus.end(), [](const Cpu& a, const Cpu& b) {
    return std::tie(a.package, a.numa_node, a.l3, a.core, a.os_index) <
           std::tie(b.package, b.numa_node, b.l3, b.core, b.os_index);
  });
  for (const auto level : {&Cpu::core, &Cpu::l3, &Cpu::package}) close_gaps(cpus, level);
  std::set<unsigned> kinds;
  for (const Cpu& cpu : cpus) kinds.insert(cpu.kind);
  for (Cpu& cpu : cpus) cpu.kind = static_cast<unsigned>(std::distance(kinds.begin(), kinds.find(cpu.kind)));

  Topology topology;
  std::vector<unsigned>& nodes = topology.numa_nodes;
  for (const Cpu& cpu : cpus) nodes.push_back(cpu.numa_node);
  std::sort(nodes.begin(), nodes.end());
  nodes.erase(std::unique(nodes.begin(), nodes.end()), nodes.end());
  topology.cpus = std::move(cpus);
  return topology;
}

}  // namespace stmexp
