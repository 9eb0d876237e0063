// What the manifest records of each machine, out of its JSON. Whatever it lacks stays empty or 0.
#pragma once

#include <map>
#include <string>
#include <utility>
#include <vector>

#include <stmexp/experiments/files/results/manifest.hpp>

namespace stmexp::analysis {

struct CpuPlace {
  unsigned cpu = 0;
  unsigned core = 0;
  unsigned l3 = 0;
  unsigned numa_node = 0;
  unsigned package = 0;
};

struct PlacementFacts {
  std::vector<CpuPlace> threads;
  /// For each clock that follows the topology, the node of each of its counters.
  std::map<std::string, std::vector<unsigned>> clock_nodes;
};

struct CounterFacts {
  std::string column;
  std::string event;
  std::string origin;
  std::string note;
};

struct HardwareFacts {
  std::string description;
  std::string sources;
  unsigned packages = 0;
  unsigned numa_nodes = 0;
  unsigned cores = 0;
  unsigned pus = 0;
  std::vector<CpuPlace> cpus;
  std::map<std::string, PlacementFacts> placements;
  std::vector<std::pair<std::string, std::string>> host;
  std::vector<CounterFacts> counters;
};

HardwareFacts hardware_facts(const MachineRecord& record);

// Their names in an earlier release.
using MachineFacts = HardwareFacts;
inline HardwareFacts machine_facts(const MachineRecord& record) {
  return hardware_facts(record);
}

}  // namespace stmexp::analysis
