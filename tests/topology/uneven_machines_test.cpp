// Machines with several kinds of core or of memory.
#include <gmock/gmock.h>

#include <sstream>

#include <stmexp/topology/placement.hpp>

namespace stmexp {
namespace {

using testing::ElementsAre;

struct XmlNode {
  unsigned os_index;
  std::string subtype = {};
};

struct XmlKind {
  unsigned cpus;  ///< a mask
  std::string name;
  std::string value;
};

/// Packages of two cores with two CPUs each. `shared` nodes belong to the whole machine.
Topology uneven_machine(const std::vector<std::vector<XmlNode>>& packages,
                        const std::vector<XmlNode>& shared = {}, const std::vector<XmlKind>& kinds = {}) {
  std::ostringstream xml;
  const auto open = [&](const std::string& type, unsigned index, unsigned cpus, unsigned nodes) -> auto& {
    return xml << std::dec << "<object type=\"" << type << "\" os_index=\"" << index << std::hex
               << "\" cpuset=\"0x" << cpus << "\" complete_cpuset=\"0x" << cpus << "\" nodeset=\"0x" << nodes
               << "\" complete_nodeset=\"0x" << nodes << '"';
  };
  const auto mask_of = [](const std::vector<XmlNode>& nodes) {
    unsigned mask = 0;
    for (const XmlNode& node : nodes) mask |= 1U << node.os_index;
    return mask;
  };
  const auto add_nodes = [&](const std::vector<XmlNode>& nodes, unsigned cpus) {
    for (const XmlNode& node : nodes) {
      open("NUMANode", node.os_index, cpus, 1U << node.os_index)
          << (node.subtype.empty() ? "" : " subtype=\"" + node.subtype + '"') << "/>\n";
    }
  };
  unsigned all_nodes = mask_of(shared);
  for (const auto& nodes : packages) all_nodes |= mask_of(nodes);
  const unsigned all_cpus = (1U << 4 * packages.size()) - 1;
  xml << "<topology version=\"2.0\">\n";
  open("Machine", 0, all_cpus, all_nodes) << ">\n";
  add_nodes(shared, all_cpus);
  for (unsigned package = 0; package < packages.size(); ++package) {
    const unsigned nodes = mask_of(packages[package]) | mask_of(shared);
    open("Package", package, 0xFU << 4 * package, nodes) << ">\n";
    add_nodes(packages[package], 0xFU << 4 * package);
    for (const unsigned core : {2 * package, 2 * package + 1}) {
      open("Core", core, 3U << 2 * core, nodes) << ">\n";
      for (const unsigned cpu : {2 * core, 2 * core + 1}) open("PU", cpu, 1U << cpu, nodes) << "/>\n";
      xml << "</object>\n";
    }
    xml << "</object>\n";
  }
  xml << "</object>\n";
  for (const XmlKind& kind : kinds) {
    xml << "<cpukind cpuset=\"0x" << kind.cpus << "\">\n<info name=\"" << kind.name << "\" value=\""
        << kind.value << "\"/>\n</cpukind>\n";
  }
  return topology_from_xml(xml.str() + "</topology>\n");
}

std::vector<unsigned> placed_cpus(const Topology& topology, Placement placement) {
  std::vector<unsigned> cpus;
  for (const Cpu& cpu : place_threads(topology, topology.pus(), placement)) cpus.push_back(cpu.os_index);
  return cpus;
}

TEST(OrdinaryNodes, LeaveOutHbmPersistentAndCxlMemoryWhetherMarkedOrNot) {
  EXPECT_THAT(uneven_machine({{{0}, {2, "HBM"}}, {{1}, {3, "NVM"}}}).ordinary_nodes(), ElementsAre(0, 1));
  EXPECT_THAT(uneven_machine({{{0}, {2}}, {{1}, {3}}}, {{4}}).ordinary_nodes(), ElementsAre(0, 1));
  EXPECT_THAT(uneven_machine({{{0}}}, {{1}}).ordinary_nodes(), ElementsAre(0));
  const Topology nearer_hbm = uneven_machine({{{1, "MCDRAM"}}, {{2, "MCDRAM"}}}, {{0}});
  EXPECT_THAT(nearer_hbm.ordinary_nodes(), ElementsAre(0));
  EXPECT_EQ(nearer_hbm.cpus.front().numa_node, 0U);
}

TEST(OrdinaryNodes, AreAllWhereThereIsOneKindOfMemory) {
  EXPECT_THAT(uneven_machine({{{0}}, {{1}}}).ordinary_nodes(), ElementsAre(0, 1));
  EXPECT_THAT(uneven_machine({{{0, "HBM"}}, {{1, "HBM"}}}).ordinary_nodes(), ElementsAre(0, 1));
}

TEST(HybridPlacement, FillsLargeCoresThenSmallOnesThenSiblings) {
  for (const auto& [name, small, large] : {std::tuple{"CoreType", "IntelAtom", "IntelCore"},
                                           {"LinuxCapacity", "446", "1024"},
                                           {"FrequencyMaxMHz", "3300", "5100"}}) {
    const Topology topology = uneven_machine({{{0}}, {{1}}}, {}, {{0x03, name, small}, {0xFC, name, large}});
    EXPECT_EQ(topology.kinds(), 2U) << name;
    EXPECT_THAT(placed_cpus(topology, Placement::compact), ElementsAre(2, 4, 6, 0, 3, 5, 7, 1));
    EXPECT_THAT(placed_cpus(topology, Placement::scatter), ElementsAre(2, 4, 6, 0, 3, 5, 7, 1));
  }
}

TEST(HybridPlacement, ACoreThatBoostsALittleHigherIsNoOtherKind) {
  const Topology topology =
      uneven_machine({{{0}}}, {}, {{0x3, "FrequencyMaxMHz", "4500"}, {0xC, "FrequencyMaxMHz", "4700"}});
  EXPECT_EQ(topology.kinds(), 1U);
  EXPECT_THAT(placed_cpus(topology, Placement::compact), ElementsAre(0, 2, 1, 3));
}

}  // namespace
}  // namespace stmexp
