// What each family of processors offers for the groups `coherence` and `cache`.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace stmexp::perf {

/// As /proc/cpuinfo tells it. On Arm the vendor is the implementer, such as "0x41", and the model the part.
struct ProcessorId {
  std::string vendor;
  unsigned family = 0;
  unsigned model = 0;
};

/// Of the first CPU. The vendor is empty if unknown.
ProcessorId host_processor();

/// One way to fill the two coherence columns. An event is a raw one, or a name of libpfm alone. A raw event
/// whose name has no dot is known to libpfm by that name too.
struct CoherenceRecipe {
  std::vector<std::string> near;    ///< in `coherence_misses` only
  std::vector<std::string> remote;  ///< in both columns, unless `near` includes them
  std::string note;
  std::string remote_note;
  std::string other_cluster = {};  ///< remote too, where a package is several NUMA nodes
  bool near_includes_remote = false;
  bool blind_within_l3 = false;
};

struct Processor {
  std::string family;
  std::vector<std::string> pmus;  ///< by libpfm's names
  std::string vendor;
  unsigned vendor_family;
  std::vector<std::pair<unsigned, unsigned>> models;  ///< first and last of each range
  std::vector<CoherenceRecipe> recipes;               ///< the best first
  std::array<std::string, 3> cache;                   ///< misses of L1, L2 and the last level; may be empty
  std::string cache_note;
  std::string cycles;
  std::string instructions;
};

const std::vector<Processor>& processor_table();

/// By the PMUs that libpfm has found, or else by `id`. Null if the table has neither.
const Processor* find_processor(const std::vector<std::string>& pmus, const ProcessorId& id);

/// The name under which libpfm may know an event of the table.
std::optional<std::string> libpfm_name(const std::string& event);

}  // namespace stmexp::perf
