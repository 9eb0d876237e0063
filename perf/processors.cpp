// Codes and model numbers are facts from Intel's perfmon tables, Linux's pmu-events (AMD) and libpfm (Arm).
#include <stmexp/perf/processors.hpp>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <map>

#include <stmexp/perf/raw_event.hpp>

namespace stmexp::perf {
namespace {

using Names = std::vector<std::string>;
using Recipes = std::vector<CoherenceRecipe>;
using CacheEvents = std::array<std::string, 3>;

constexpr const char* kNoRemoteEvent = "this processor has no per-thread event for misses that cross nodes";
constexpr const char* kAllReads =
    "loads, ownership requests and prefetches that find the line modified in another core; leaves out "
    "writes that only invalidate clean copies";
constexpr const char* kDemandReads =
    "loads and ownership requests that find the line modified in another core; leaves out prefetches, and "
    "writes that only invalidate clean copies";
constexpr const char* kIntelLoads =
    "a proxy, as it counts only loads: it misses stores, may miss atomic updates, and may include clean "
    "lines that another cache forwards";
constexpr const char* kOtherComplex =
    "fills from another core complex, clean or modified; leaves out transfers between cores that share an "
    "L3 cache";
constexpr const char* kByHomeNode =
    "a proxy, as it goes by the home node of the address, not by the supplying cache";
constexpr const char* kSmallCores = "; small cores that share an L2 hand lines over unseen";

CoherenceRecipe local_only(const std::string& event, std::string note) {
  return {{event}, {}, std::move(note), kNoRemoteEvent};
}

CoherenceRecipe by_distance(const std::string& near, Names remote, const std::string& note) {
  return {{near}, std::move(remote), note, note};
}

CoherenceRecipe server_loads(const std::string& snoop, const std::string& miss) {
  // libpfm refuses these two masks in one event.
  return by_distance(snoop, {miss + ":REMOTE_HITM(r4d3)", miss + ":REMOTE_FWD(r8d3)"}, kIntelLoads);
}

/// libpfm cannot spell the remote one: its nearest masks give another response.
CoherenceRecipe all_reads(const std::string& local, const std::string& remote, const std::string& note) {
  return by_distance("OCR.ALL_READS.L3_HIT.HITM_OTHER_CORE(r1b7:config1=" + local + ")",
                     {"OCR.ALL_READS.L3_MISS.REMOTE_HITM(r1b7:config1=" + remote + ")"}, note);
}

CoherenceRecipe reads_to_core(const std::string& event, const std::string& requests) {
  const auto offcore = [&](const std::string& mask, const std::string& response) {
    return "OCR:READS_TO_CORE_" + mask + "(" + event + ":config1=" + response + requests + ")";
  };
  CoherenceRecipe recipe = by_distance(offcore("L3_HIT_SNOOP_HITM", "0x10003c"),
                                       {offcore("REMOTE_CACHE_SNOOP_HITM", "0x103000")}, kAllReads);
  recipe.other_cluster = offcore("SNC_CACHE_HITM", "0x100800");
  return recipe;
}

/// Intel lists the two requests apart, with one response; their bits are set together here.
std::string demand_reads(const std::string& event, const std::string& response = "0x10003c") {
  return "OCR.DEMAND_DATA_RD.DEMAND_RFO.L3_HIT.SNOOP_HITM(" + event + ":config1=" + response + "0003)";
}

std::string on_both_kinds(const std::string& large, const std::string& small) {
  RawEvent event = {parse_raw_event(large)->front(), parse_raw_event(small)->front()};
  event[0].pmu = "cpu_core";
  event[1].pmu = "cpu_atom";
  return text_of(event);
}

Processor intel(std::string family, Names pmus, const std::vector<unsigned>& models, Recipes recipes,
                CacheEvents cache, std::string cache_note = "") {
  Processor row{std::move(family),  std::move(pmus),  "GenuineIntel",        6,     {},
                std::move(recipes), std::move(cache), std::move(cache_note), "r3c", "rc0"};
  for (const unsigned model : models) row.models.emplace_back(model, model);
  return row;
}

constexpr const char* kIntelLastLevel = "LONGEST_LAT_CACHE:MISS(r412e)";

CacheEvents large_core_caches(const std::string& l2, const std::string& l1 = "r151") {
  return {"L1D:REPLACEMENT(" + l1 + ")", "L2_LINES_IN:ALL(" + l2 + ")", kIntelLastLevel};
}

CacheEvents small_core_caches(const std::string& l1 = "r40d1", const std::string& l2 = "r80d1") {
  return {"MEM_LOAD_UOPS_RETIRED.L1_MISS(" + l1 + ")", "MEM_LOAD_UOPS_RETIRED.L2_MISS(" + l2 + ")",
          kIntelLastLevel};
}

constexpr const char* kSmallCoreLoads = "MEM_LOAD_UOPS_MISC_RETIRED.L3_HIT_SNOOP_HITM(r8d4)";
constexpr const char* kSmallCoreCaches = "on small cores, the L1 and L2 misses are those of loads only";

Processor hybrid(std::string family, const std::vector<unsigned>& models, Recipes recipes, CacheEvents large,
                 const CacheEvents& small) {
  for (std::size_t level = 0; level < large.size(); ++level) {
    large[level] = on_both_kinds(large[level], small[level]);
  }
  Processor row = intel(std::move(family), {}, models, std::move(recipes), large, kSmallCoreCaches);
  row.cycles = on_both_kinds(row.cycles, row.cycles);
  row.instructions = on_both_kinds(row.instructions, row.instructions);
  return row;
}

std::vector<Processor> intel_servers() {
  const std::string latego =
      "; on Sandy Bridge EP it is unreliable unless root has applied the workaround latego of pmu-tools";
  const std::string llc_snoop = "MEM_LOAD_UOPS_LLC_HIT_RETIRED:XSNP_HITM(r4d2)";
  const std::string snoop = "MEM_LOAD_L3_HIT_RETIRED:XSNP_HITM(r4d2)";
  const CoherenceRecipe since_haswell = all_reads("0x10003c07f7", "0x103fc007f7", kAllReads);
  const Recipes rapids = {reads_to_core("r12a", "4477"),
                          server_loads("MEM_LOAD_L3_HIT_RETIRED:XSNP_FWD(r4d2)", "MEM_LOAD_L3_MISS_RETIRED")};

  const std::string forest_remote = "MEM_LOAD_UOPS_L3_MISS_RETIRED.REMOTE_FWD_HITM(r8d3)";
  const CoherenceRecipe forest_loads =
      by_distance(kSmallCoreLoads, {forest_remote}, std::string(kIntelLoads) + kSmallCores);
  const CoherenceRecipe forest = {
      {demand_reads("r1b7")},
      {forest_remote},
      std::string(kDemandReads) + "; from another socket it counts only loads" + kSmallCores,
      "a proxy, as it counts only loads, and so misses stores and perhaps atomic updates"};
  return {
      intel("Intel Sandy Bridge EP", {"snb_ep"}, {0x2d},
            {all_reads("0x10003c03f7", "0x107fc003f7", kAllReads + latego),
             by_distance(llc_snoop,
                         {"OFFCORE_RESPONSE_0:DMND_DATA_RD:LLC_MISS_LOCAL:LLC_MISS_REMOTE:HITM",
                          "OFFCORE_RESPONSE_1:DMND_DATA_RD:LLC_MISS_REMOTE:SNP_FWD"},
                         kIntelLoads + latego)},
            large_core_caches("r7f1")),
      intel("Intel Ivy Bridge EP", {"ivb_ep"}, {0x3e},
            {all_reads("0x10003c03f7", "0x107fc003f7", kAllReads),
             by_distance(llc_snoop,
                         {"MEM_LOAD_UOPS_LLC_MISS_RETIRED:REMOTE_HITM(r10d3)",
                          "MEM_LOAD_UOPS_LLC_MISS_RETIRED:REMOTE_FWD(r20d3)"},
                         kIntelLoads)},
            large_core_caches("r7f1")),
      intel("Intel Haswell, Broadwell EP", {"hsw_ep", "bdw_ep"}, {0x3f, 0x4f},
            {since_haswell, by_distance("MEM_LOAD_UOPS_L3_HIT_RETIRED:XSNP_HITM(r4d2)",
                                        {"MEM_LOAD_UOPS_L3_MISS_RETIRED:REMOTE_HITM(r10d3)",
                                         "MEM_LOAD_UOPS_L3_MISS_RETIRED:REMOTE_FWD(r20d3)"},
                                        kIntelLoads)},
            large_core_caches("r7f1")),
      intel("Intel Skylake, Cascade Lake SP", {"skx", "clx"}, {0x55},
            {since_haswell, server_loads(snoop, "MEM_LOAD_L3_MISS_RETIRED")}, large_core_caches("r1ff1")),
      intel("Intel Ice Lake SP", {"icx"}, {0x6a, 0x6c},
            {reads_to_core("r1b7", "0477"), server_loads(snoop, "MEM_LOAD_L3_MISS_RETIRED")},
            large_core_caches("r1ff1")),
      intel("Intel Sapphire Rapids", {"spr"}, {0x8f}, rapids, large_core_caches("r1f25")),
      intel("Intel Emerald, Granite Rapids", {"emr", "gnr"}, {0xcf, 0xad, 0xae}, rapids,
            large_core_caches("r1f25")),
      intel("Intel Sierra Forest", {}, {0xaf}, {forest, forest_loads}, small_core_caches(), kSmallCoreCaches),
      intel("Intel Clearwater Forest", {}, {0xdd}, {forest_loads}, small_core_caches(), kSmallCoreCaches),
  };
}

std::vector<Processor> intel_clients() {
  const auto client = [](const std::string& response, const std::string& loads) {
    return Recipes{local_only(demand_reads("r1b7", response), kDemandReads),
                   local_only(loads + ":XSNP_HITM(r4d2)", kIntelLoads)};
  };
  const std::string large_loads = "MEM_LOAD_L3_HIT_RETIRED.XSNP_HITM(r4d2)";
  const auto loads = [&](const std::string& small) {
    return local_only(on_both_kinds(large_loads, small), std::string(kIntelLoads) + kSmallCores);
  };
  const CoherenceRecipe demand = local_only(on_both_kinds(demand_reads("r12a"), demand_reads("r1b7")),
                                            std::string(kDemandReads) + kSmallCores);
  const std::string lion_cove = demand_reads("r12a", "0x40001e0");
  const CoherenceRecipe arrow =
      local_only(on_both_kinds(lion_cove, kSmallCoreLoads),
                 std::string(kDemandReads) + "; on small cores it counts only loads" + kSmallCores);
  const CoherenceRecipe lunar = local_only(
      demand_reads("cpu_core/r12a", "0x40001e0"),
      std::string(kDemandReads) + "; the small cores have no such event, so rows that use them stay empty");
  return {
      intel("Intel Sandy Bridge, Ivy Bridge client", {"snb", "ivb"}, {0x2a, 0x3a},
            client("0x10003c", "MEM_LOAD_UOPS_LLC_HIT_RETIRED"), large_core_caches("r7f1")),
      intel("Intel Haswell, Broadwell client", {"hsw", "bdw"}, {0x3c, 0x45, 0x46, 0x3d, 0x47},
            client("0x10003c", "MEM_LOAD_UOPS_L3_HIT_RETIRED"), large_core_caches("r7f1")),
      intel("Intel Skylake client", {"skl"}, {0x4e, 0x5e, 0x8e, 0x9e, 0xa5, 0xa6},
            client("0x10001c", "MEM_LOAD_L3_HIT_RETIRED"), large_core_caches("r1ff1")),
      intel("Intel Ice, Tiger, Rocket Lake client", {"icl"}, {0x7d, 0x7e, 0x8c, 0x8d, 0xa7},
            client("0x10003c", "MEM_LOAD_L3_HIT_RETIRED"), large_core_caches("r1ff1")),
      hybrid("Intel Alder, Raptor Lake", {0x97, 0x9a, 0xb7, 0xba, 0xbf},
             {demand, loads("MEM_LOAD_UOPS_RETIRED.HITM(r20d1)")}, large_core_caches("r1f25"),
             small_core_caches("r8d1", "r10d1")),
      hybrid("Intel Meteor Lake", {0xaa, 0xac, 0xb5}, {demand, loads(kSmallCoreLoads)},
             large_core_caches("r1f25"), small_core_caches()),
      hybrid("Intel Arrow, Panther Lake", {0xc5, 0xc6, 0xcc, 0xd5, 0xe5}, {arrow, loads(kSmallCoreLoads)},
             large_core_caches("r1f25", "r551"), small_core_caches()),
      hybrid("Intel Lunar Lake", {0xbd}, {lunar}, large_core_caches("r1f25", "r551"), small_core_caches()),
  };
}

std::vector<Processor> amd_processors() {
  const auto amd = [](std::string family, Names pmus, unsigned number,
                      std::vector<std::pair<unsigned, unsigned>> models, const CoherenceRecipe& recipe,
                      CacheEvents cache, std::string cache_note = "") {
    return Processor{std::move(family), std::move(pmus),  "AuthenticAMD",        number, std::move(models),
                     {recipe},          std::move(cache), std::move(cache_note), "r76",  "rc0"};
  };
  const auto fills = [](const std::string& near, const std::string& far, const char* remote_note) {
    const std::string event = "DEMAND_DATA_CACHE_FILLS_FROM_SYSTEM:";
    CoherenceRecipe recipe{{event + near + "(r443)"}, {event + far + "(r1043)"}, kOtherComplex, remote_note};
    recipe.blind_within_l3 = true;
    return recipe;
  };
  const std::string refills = "DATA_CACHE_REFILLS_FROM_SYSTEM:";
  const std::string l2 = "CORE_TO_L2_CACHEABLE_REQUEST_ACCESS_STATUS:LS_RD_BLK_C(r864)";
  const auto any_fills = [&](const std::string& all, const std::string& beyond_l3) {
    return CacheEvents{"ls_any_fills_from_sys.all(" + all + ")", l2,
                       "ls_any_fills_from_sys.beyond_ccx(" + beyond_l3 + ")"};
  };
  return {
      amd("AMD Family 10h", {"amd64_fam10h_barcelona", "amd64_fam10h_shanghai", "amd64_fam10h_istanbul"},
          0x10, {},
          local_only("SYSTEM_READ_RESPONSES:MODIFIED:OWNED",
                     "a proxy, as it counts read responses by the state granted, whoever supplied the line"),
          {}),
      amd("AMD Zen 1", {"amd64_fam17h_zen1"}, 0x17, {{0, 0x2f}},
          local_only(l2, "a proxy and an upper bound, as it counts all L2 data misses"), {"", l2, ""}),
      amd("AMD Zen 2", {"amd64_fam17h_zen2"}, 0x17, {{0x30, 0xff}},
          {{refills + "LS_MABRESP_LCL_CACHE(r243)"},
           {refills + "LS_MABRESP_RMT_CACHE(r1043)"},
           "a proxy and an upper bound, as it includes plain L3 hits",
           kByHomeNode},
          {"ls_refills_from_sys.all(r5b43)", l2, "ls_refills_from_sys.dram_or_remote(r5843)"},
          "the L1 and last-level misses are demand fills, and the latter leave out other caches of the node"),
      amd("AMD Zen 3", {"amd64_fam19h_zen3"}, 0x19, {{0, 0x0f}, {0x20, 0x5f}},
          fills("EXT_CACHE_LCL", "EXT_CACHE_RMT", ""), any_fills("r5f44", "r5c44")),
      amd("AMD Zen 4", {"amd64_fam19h_zen4"}, 0x19, {{0x10, 0x1f}, {0x60, 0xff}},
          fills("NEAR_CACHE_NEAR_FAR", "FAR_CACHE_NEAR_FAR", kByHomeNode), any_fills("rff44", "rdc44")),
      amd("AMD Zen 5", {"amd64_fam1ah_zen5"}, 0x1a, {{0, 0x4f}, {0x60, 0x7f}},
          fills("NEAR_FAR_CACHE_NEAR", "NEAR_FAR_CACHE_FAR", kByHomeNode), any_fills("rff44", "rdc44")),
  };
}

Processor neoverse() {
  CoherenceRecipe recipe{
      {"L2D_CACHE_REFILL(r17)"},
      {"REMOTE_ACCESS(r31)"},
      "a proxy and an upper bound, as it counts all L2 data refills",
      "a proxy, as it counts any access to another socket, and on some interconnects nothing"};
  recipe.near_includes_remote = true;
  return {"Arm Neoverse N1 to N3, V1 to V3",
          {"arm_n1", "arm_v1", "arm_n2", "arm_v2", "arm_n3", "arm_v3"},
          "0x41",
          0,
          {{0xd0c, 0xd0c}, {0xd40, 0xd40}, {0xd49, 0xd49}, {0xd4f, 0xd4f}, {0xd8e, 0xd8e}, {0xd84, 0xd84}},
          {recipe},
          {"L1D_CACHE_REFILL(r3)", "L2D_CACHE_REFILL(r17)", "LL_CACHE_MISS_RD(r37)"},
          "the last-level misses are those of reads, and what that level is depends on the interconnect",
          "r11",
          "r8"};
}

}  // namespace

ProcessorId host_processor() {
  std::map<std::string, std::string> facts;
  std::ifstream cpuinfo("/proc/cpuinfo");
  for (std::string line; std::getline(cpuinfo, line) && !line.empty();) {
    const std::size_t colon = line.find(": ");
    if (colon == std::string::npos || colon == 0) continue;
    facts[line.substr(0, line.find_last_not_of(" \t", colon - 1) + 1)] = line.substr(colon + 2);
  }
  const auto number = [&](const char* key) {
    return static_cast<unsigned>(std::strtoul(facts[key].c_str(), nullptr, 0));
  };
  if (facts.contains("CPU implementer")) return {facts["CPU implementer"], 0, number("CPU part")};
  return {facts["vendor_id"], number("cpu family"), number("model")};
}

const std::vector<Processor>& processor_table() {
  static const std::vector<Processor> table = [] {
    std::vector<Processor> rows = amd_processors();
    for (Processor& row : intel_servers()) rows.push_back(std::move(row));
    for (Processor& row : intel_clients()) rows.push_back(std::move(row));
    rows.push_back(neoverse());
    return rows;
  }();
  return table;
}

const Processor* find_processor(const std::vector<std::string>& pmus, const ProcessorId& id) {
  for (const Processor& row : processor_table()) {
    if (std::find_first_of(pmus.begin(), pmus.end(), row.pmus.begin(), row.pmus.end()) != pmus.end()) {
      return &row;
    }
  }
  for (const Processor& row : processor_table()) {
    if (row.vendor != id.vendor || row.vendor_family != id.family) continue;
    for (const auto& [first, last] : row.models) {
      if (first <= id.model && id.model <= last) return &row;
    }
  }
  return nullptr;
}

std::optional<std::string> libpfm_name(const std::string& event) {
  const std::optional<RawEvent> raw = parse_raw_event(event);
  const std::string name = raw ? raw->front().name : event;
  if (name.empty() || name.find('.') != std::string::npos || (raw && raw->size() > 1)) return std::nullopt;
  return name;
}

}  // namespace stmexp::perf
