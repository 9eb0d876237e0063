#include <stmexp/experiments/files/profiles/clock_sites.hpp>

#include <map>

namespace stmexp {
namespace {

std::vector<ClockSite> sites_by(const std::vector<Cpu>& placed, unsigned Cpu::*level) {
  std::vector<ClockSite> sites;
  std::map<unsigned, std::size_t> positions;
  for (unsigned thread = 0; thread < placed.size(); ++thread) {
    const auto [position, added] =
        positions.try_emplace(level == nullptr ? 0 : placed[thread].*level, sites.size());
    if (added) sites.push_back({placed[thread].numa_node, {}});
    sites[position->second].threads.push_back(thread);
  }
  return sites;
}

}  // namespace

std::vector<ClockSites> clock_sites(const std::vector<Cpu>& placed) {
  return {{"global", sites_by(placed, nullptr)},
          {"per-socket", sites_by(placed, &Cpu::package)},
          {"per-numa", sites_by(placed, &Cpu::numa_node)},
          {"per-l3", sites_by(placed, &Cpu::l3)}};
}

}  // namespace stmexp
