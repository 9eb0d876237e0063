#include <stmexp/experiments/files/profiles/profile_file.hpp>
#include <stmexp/experiments/files/text/text_file.hpp>

#include "fuzz/fuzz.hpp"

namespace stmexp::fuzz {

void rewritten_profile(std::string_view bytes) {
  MachineProfile profile = parse_profile(decode_text(bytes, "f"), "f");
  const Topology& topology = profile.topology;
  require(topology.pus() >= 1 && topology.pus() <= kMaxProfileCpus);
  require(DistanceMap(topology).between(topology.cpus.front(), topology.cpus.back()) <= Distance::far);
  MachineProfile again;
  require(may_refuse([&] { again = parse_profile(profile_text(profile), "f"); }));
  require(again.topology.cpus == topology.cpus && again.latencies == profile.latencies);
}

}  // namespace stmexp::fuzz

using stmexp::fuzz::rewritten_profile;
STMEXP_FUZZ_TARGET(rewritten_profile)
