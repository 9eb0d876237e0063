// The shape of a machine, as plain values: discovered here, read from an hwloc description, or built by hand.
#pragma once

#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace stmexp {

/// A description that cannot be read, or a host that cannot be discovered.
class TopologyError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// One hardware thread. `core`, `package` and `l3` count from 0 without gaps over the whole machine. Where
/// the machine has no such level, each CPU is a core, the machine is one package and a package is one L3.
struct Cpu {
  unsigned os_index = 0;
  unsigned core = 0;
  unsigned package = 0;
  unsigned numa_node = 0;  ///< the OS index; the machine's first node for a CPU that has none
  unsigned l3 = 0;
  unsigned kind = 0;  ///< of core: 0 for the fastest, and more only on a hybrid processor

  bool operator==(const Cpu&) const = default;
};

/// In bytes, of one cache of each level; 0 where unknown.
struct CacheSizes {
  std::uint64_t l1 = 0;
  std::uint64_t l2 = 0;
  std::uint64_t l3 = 0;

  bool operator==(const CacheSizes&) const = default;
};

struct Topology {
  std::vector<Cpu> cpus;             ///< never empty; neighbours in the machine are neighbours here
  std::vector<unsigned> numa_nodes;  ///< OS indexes in rising order, those without CPUs included
  /// Relative latencies as `numactl --hardware` prints them, in the order of `numa_nodes`; empty if unknown.
  std::vector<std::vector<unsigned>> node_distances;
  CacheSizes caches;
  std::string processor;  ///< the model name, if known
  /// Those of `numa_nodes` that are no CPU's own memory: HBM beside DRAM, CXL, persistent or a device's.
  std::vector<unsigned> special_nodes = {};

  [[nodiscard]] unsigned packages() const;
  [[nodiscard]] unsigned l3s() const;
  [[nodiscard]] unsigned cores() const;
  [[nodiscard]] unsigned kinds() const;
  [[nodiscard]] unsigned pus() const { return static_cast<unsigned>(cpus.size()); }
  /// `numa_nodes` without the special ones; never empty.
  [[nodiscard]] std::vector<unsigned> ordinary_nodes() const;
  /// Where a node stands in `numa_nodes`.
  [[nodiscard]] std::optional<unsigned> node_position(unsigned numa_node) const;

  bool operator==(const Topology&) const = default;
};

/// Sorts the CPUs by package, node, L3 and core, and closes the gaps in the numbers. Core and L3 numbers need
/// only be distinct within a package. `numa_nodes` is filled with the nodes of the CPUs.
Topology topology_of(std::vector<Cpu> cpus);

// These throw TopologyError.

/// The CPUs that this process may use, so taskset and cgroups narrow it. Discovered on the first call, which
/// must come before any thread is pinned.
const Topology& host_topology();
/// From the text of an `lstopo file.xml`.
Topology topology_from_xml(const std::string& xml);
/// From hwloc's synthetic notation, such as "package:2 numa:2 l3:1 core:4 pu:2".
Topology topology_from_synthetic(const std::string& description);

}  // namespace stmexp
