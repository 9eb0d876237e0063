#pragma once

#include <string_view>
#include <vector>

#include <stmexp/topology/topology.hpp>

namespace stmexp {

/// One counter of a shared clock, which lives on the node of the first thread that uses it.
struct ClockSite {
  unsigned numa_node = 0;
  std::vector<unsigned> threads;
};

struct ClockSites {
  std::string_view clock;
  std::vector<ClockSite> sites;
};

/// For the clocks that follow the topology, given the CPU of each thread.
std::vector<ClockSites> clock_sites(const std::vector<Cpu>& placed);

}  // namespace stmexp
