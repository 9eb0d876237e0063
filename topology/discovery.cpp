// Everything that calls hwloc. Each return value is checked, because hwloc answers a bad source by
// loading the real machine instead.
#include <hwloc.h>

#include <algorithm>
#include <climits>
#include <cstdlib>
#include <map>
#include <memory>
#include <set>
#include <span>
#include <string_view>
#include <tuple>

#include <stmexp/topology/topology.hpp>

namespace stmexp {
namespace {

using HwlocTree = std::unique_ptr<hwloc_topology, decltype(&hwloc_topology_destroy)>;
using HwlocBitmap = std::unique_ptr<hwloc_bitmap_s, decltype(&hwloc_bitmap_free)>;

HwlocTree new_tree() {
  hwloc_topology_t tree = nullptr;
  if (hwloc_topology_init(&tree) != 0) throw TopologyError("hwloc could not be initialised");
  return {tree, hwloc_topology_destroy};
}

std::vector<hwloc_obj_t> objects_of(hwloc_topology_t tree, hwloc_obj_type_t type) {
  std::vector<hwloc_obj_t> objects;
  for (hwloc_obj_t object = nullptr; (object = hwloc_get_next_obj_by_type(tree, type, object)) != nullptr;) {
    objects.push_back(object);
  }
  return objects;
}

// hwloc gives a subtype to HBM, MCDRAM, NVM, CXL and GPU memory where it can tell, and names DAX devices.
bool is_marked_special(hwloc_obj_t node) {
  return (node->subtype != nullptr && std::string_view(node->subtype) != "DRAM") ||
         hwloc_obj_get_info_by_name(node, "DAXDevice") != nullptr;
}

// Of a CPU's nodes, an unmarked one that fewest CPUs share is its own memory; hwloc lists DRAM first among
// equals. The complete sets have the CPUs that a cgroup hides too.
hwloc_obj_t own_node(const std::vector<hwloc_obj_t>& nodes, unsigned cpu) {
  const auto rank = [](hwloc_obj_t node) {
    return std::pair(is_marked_special(node), hwloc_bitmap_weight(node->complete_cpuset));
  };
  hwloc_obj_t best = nullptr;
  for (hwloc_obj_t node : nodes) {
    if (hwloc_bitmap_isset(node->complete_cpuset, cpu) == 0) continue;
    if (best == nullptr || rank(node) < rank(best)) best = node;
  }
  return best;
}

unsigned nearest_node(const std::vector<hwloc_obj_t>& nodes, hwloc_obj_t pu) {
  hwloc_obj_t own = own_node(nodes, pu->os_index);
  return (own != nullptr ? own : nodes.front())->os_index;
}

std::vector<unsigned> find_special_nodes(hwloc_topology_t tree, const std::vector<hwloc_obj_t>& nodes) {
  std::set<hwloc_obj_t> owned;
  const int last = hwloc_bitmap_last(hwloc_topology_get_complete_cpuset(tree));
  for (int cpu = 0; cpu <= last; ++cpu) owned.insert(own_node(nodes, static_cast<unsigned>(cpu)));
  const bool all_marked = std::all_of(nodes.begin(), nodes.end(), is_marked_special);
  std::vector<unsigned> special;
  for (hwloc_obj_t node : nodes) {
    if (!owned.contains(node) || (is_marked_special(node) && !all_marked)) special.push_back(node->os_index);
  }
  std::sort(special.begin(), special.end());
  return special;
}

struct CoreSpeed {
  bool small = false;  ///< by its type
  double speed = 0;    ///< Linux's capacity, or else the top frequency

  auto operator<=>(const CoreSpeed&) const = default;
};

CoreSpeed speed_of(hwloc_topology_t tree, hwloc_obj_t pu) {
  const int kind = hwloc_cpukinds_get_by_cpuset(tree, pu->cpuset, 0);
  unsigned count = 0;
  hwloc_info_s* infos = nullptr;
  if (kind < 0 ||
      hwloc_cpukinds_get_info(tree, static_cast<unsigned>(kind), nullptr, nullptr, &count, &infos, 0) != 0) {
    return {};
  }
  std::map<std::string_view, const char*> facts = {{"CoreType", ""}, {"FrequencyMaxMHz", "0"}};
  for (const hwloc_info_s& info : std::span(infos, count)) facts[info.name] = info.value;
  const char* speed = facts[facts.contains("LinuxCapacity") ? "LinuxCapacity" : "FrequencyMaxMHz"];
  return {std::string_view(facts["CoreType"]) == "IntelAtom", std::strtod(speed, nullptr)};
}

// hwloc also makes a kind of the few cores that boost a little higher, which are not another design.
std::map<CoreSpeed, unsigned> rank_kinds(std::vector<CoreSpeed> speeds) {
  constexpr double kSameDesign = 0.8;
  std::sort(speeds.begin(), speeds.end(), [](const CoreSpeed& a, const CoreSpeed& b) {
    return std::tie(a.small, b.speed) < std::tie(b.small, a.speed);
  });
  std::map<CoreSpeed, unsigned> kinds;
  unsigned kind = 0;
  CoreSpeed fastest = speeds.front();
  for (const CoreSpeed& core : speeds) {
    if (core.small != fastest.small || (core.speed > 0 && core.speed < kSameDesign * fastest.speed)) {
      fastest = core;
      ++kind;
    }
    kinds[core] = kind;
  }
  return kinds;
}

// A cache below the L3 that several cores share counts as an equal part for each.
std::uint64_t cache_size(hwloc_topology_t tree, hwloc_obj_t pu, hwloc_obj_type_t level) {
  hwloc_obj_t cache = hwloc_get_ancestor_obj_by_type(tree, level, pu);
  if (cache == nullptr) return 0;
  const int cores = hwloc_get_nbobjs_inside_cpuset_by_type(tree, cache->cpuset, HWLOC_OBJ_CORE);
  return cache->attr->cache.size / (level == HWLOC_OBJ_L3CACHE ? 1 : std::max(cores, 1));
}

void read_node_distances(hwloc_topology_t tree, Topology& topology) {
  unsigned count = 1;
  hwloc_distances_s* matrix = nullptr;
  if (hwloc_distances_get_by_type(tree, HWLOC_OBJ_NUMANODE, &count, &matrix,
                                  HWLOC_DISTANCES_KIND_MEANS_LATENCY, 0) != 0 ||
      count == 0) {
    return;
  }
  const std::size_t nodes = topology.numa_nodes.size();
  if (matrix->nbobjs == nodes) {
    const auto position = [&](std::size_t i) { return *topology.node_position(matrix->objs[i]->os_index); };
    topology.node_distances.assign(nodes, std::vector<unsigned>(nodes));
    for (std::size_t cell = 0; cell < nodes * nodes; ++cell) {
      topology.node_distances[position(cell / nodes)][position(cell % nodes)] =
          static_cast<unsigned>(matrix->values[cell]);
    }
  }
  hwloc_distances_release(tree, matrix);
}

// Keeps the CPUs in `usable`.
Topology flatten(hwloc_topology_t tree, hwloc_const_cpuset_t usable) {
  const std::vector<hwloc_obj_t> nodes = objects_of(tree, HWLOC_OBJ_NUMANODE);
  std::vector<hwloc_obj_t> pus = objects_of(tree, HWLOC_OBJ_PU);
  const auto all_pus = static_cast<unsigned>(pus.size());
  std::erase_if(pus, [&](hwloc_obj_t pu) { return hwloc_bitmap_isset(usable, pu->os_index) == 0; });
  if (pus.empty() || nodes.empty()) throw TopologyError("the topology has no usable CPU or no memory");

  std::vector<CoreSpeed> speeds;
  speeds.reserve(pus.size());
  for (hwloc_obj_t pu : pus) speeds.push_back(speed_of(tree, pu));
  const std::map<CoreSpeed, unsigned> kinds = rank_kinds(speeds);

  std::vector<Cpu> cpus;
  for (hwloc_obj_t pu : pus) {
    const auto number = [&](hwloc_obj_type_t level, unsigned otherwise) {
      hwloc_obj_t ancestor = hwloc_get_ancestor_obj_by_type(tree, level, pu);
      return ancestor != nullptr ? ancestor->logical_index : otherwise;
    };
    cpus.push_back({.os_index = pu->os_index,
                    .core = number(HWLOC_OBJ_CORE, all_pus + pu->logical_index),
                    .package = number(HWLOC_OBJ_PACKAGE, UINT_MAX),
                    .numa_node = nearest_node(nodes, pu),
                    .l3 = number(HWLOC_OBJ_L3CACHE, UINT_MAX),
                    .kind = kinds.at(speeds[cpus.size()])});
  }
  Topology topology = topology_of(std::move(cpus));

  topology.numa_nodes.clear();
  for (hwloc_obj_t node : nodes) topology.numa_nodes.push_back(node->os_index);
  std::sort(topology.numa_nodes.begin(), topology.numa_nodes.end());
  topology.special_nodes = find_special_nodes(tree, nodes);
  read_node_distances(tree, topology);

  topology.caches = {.l1 = cache_size(tree, pus.front(), HWLOC_OBJ_L1CACHE),
                     .l2 = cache_size(tree, pus.front(), HWLOC_OBJ_L2CACHE),
                     .l3 = cache_size(tree, pus.front(), HWLOC_OBJ_L3CACHE)};
  for (hwloc_obj_t object = pus.front(); object != nullptr; object = object->parent) {
    if (const char* model = hwloc_obj_get_info_by_name(object, "CPUModel")) topology.processor = model;
  }
  topology.processor.erase(topology.processor.find_last_not_of(' ') + 1);
  return topology;
}

Topology discover_host() {
  const HwlocTree tree = new_tree();
  if (hwloc_topology_load(tree.get()) != 0) throw TopologyError("hwloc could not discover this machine");
  if (hwloc_topology_is_thissystem(tree.get()) == 0) {
    throw TopologyError(
        "HWLOC_XMLFILE, HWLOC_SYNTHETIC or a like variable replaces this machine's topology: unset it, or "
        "set HWLOC_THISSYSTEM=1 if it does describe this machine");
  }
  // hwloc leaves out what a cgroup forbids, but not what taskset does.
  const HwlocBitmap usable(hwloc_bitmap_alloc(), hwloc_bitmap_free);
  if (hwloc_get_cpubind(tree.get(), usable.get(), HWLOC_CPUBIND_PROCESS) != 0)
    hwloc_bitmap_fill(usable.get());
  return flatten(tree.get(), usable.get());
}

}  // namespace

const Topology& host_topology() {
  static const Topology host = discover_host();
  return host;
}

Topology topology_from_xml(const std::string& xml) {
  const HwlocTree tree = new_tree();
  if (xml.size() >= INT_MAX ||
      hwloc_topology_set_xmlbuffer(tree.get(), xml.c_str(), static_cast<int>(xml.size() + 1)) != 0 ||
      hwloc_topology_load(tree.get()) != 0) {
    if (xml.find("<topology version=\"3") != std::string::npos) {
      throw TopologyError("hwloc " HWLOC_VERSION
                          " cannot read XML format 3; export it with `lstopo --export-xml-flags v2`");
    }
    throw TopologyError("not a complete hwloc XML topology; `lstopo machine.xml` writes one");
  }
  return flatten(tree.get(), hwloc_topology_get_topology_cpuset(tree.get()));
}

Topology topology_from_synthetic(const std::string& description) {
  const HwlocTree tree = new_tree();
  if (hwloc_topology_set_synthetic(tree.get(), description.c_str()) != 0 ||
      hwloc_topology_load(tree.get()) != 0) {
    throw TopologyError("'" + description + "' is not a synthetic topology such as 'package:2 core:4 pu:2'");
  }
  return flatten(tree.get(), hwloc_topology_get_topology_cpuset(tree.get()));
}

}  // namespace stmexp
