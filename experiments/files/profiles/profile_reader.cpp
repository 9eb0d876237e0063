#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <utility>

#include <stmexp/experiments/files/profiles/profile_file.hpp>
#include <stmexp/experiments/files/profiles/profile_keys.hpp>
#include <stmexp/experiments/files/text/ini.hpp>
#include <stmexp/experiments/files/text/lists.hpp>
#include <stmexp/experiments/files/text/numbers.hpp>
#include <stmexp/experiments/files/text/strings.hpp>

namespace stmexp {
namespace {

constexpr unsigned kMaxProfileNumber = 1'000'000;
constexpr std::array<std::string_view, 5> kShapeKeys = {"packages", "nodes_per_package", "l3s_per_node",
                                                        "cores_per_l3", "threads_per_core"};

/// The keys of each section; none where they are numbers.
std::map<std::string, std::vector<std::string>> profile_schema() {
  std::map<std::string, std::vector<std::string>> schema = {
      {"profile", {"version", "name", "description", "sources"}},
      {"topology", {"processor", "ghz"}},
      {"caches", {"forwarding", "migratory"}},
      {"cpus", {}},
      {"node_distances", {}}};
  for (const std::string_view key : kShapeKeys) schema["topology"].emplace_back(key);
  for (const CacheKey& cache : kCacheKeys) schema["caches"].emplace_back(cache.key);
  for (const LatencyKey& latency : kLatencyKeys)
    schema[std::string(latency.section)].emplace_back(latency.key);
  for (const TransferKey& transfer : kTransferKeys) {
    schema[std::string(transfer.section)] = {kDistanceNames.begin(), kDistanceNames.end()};
  }
  return schema;
}

unsigned bounded_number(std::string_view text, unsigned least, unsigned most, const Location& where) {
  const std::uint64_t number = parse_integer(unquoted(text), where);
  if (number < least || number > most) {
    throw InputError(
        where, in_quotes(text) + " is not between " + std::to_string(least) + " and " + std::to_string(most));
  }
  return static_cast<unsigned>(number);
}

/// The whole numbers of a value, which spaces or commas separate.
std::vector<unsigned> number_row(const IniEntry& entry) {
  std::string text = unquoted(entry.value);
  std::replace_if(
      text.begin(), text.end(), [](char c) { return c == ',' || c == '\t' || c == '\n'; }, ' ');
  std::vector<unsigned> numbers;
  for (const std::string_view word : split(text, ' ')) {
    if (!word.empty()) numbers.push_back(bounded_number(word, 0, kMaxProfileNumber, entry.where));
  }
  return numbers;
}

class ProfileReader {
 public:
  ProfileReader(std::string_view text, const std::string& file) : file_{file} {
    const std::vector<IniEntry> entries = parse_ini(text, file);
    // First, so that a newer format is reported as such and not by its first unknown key.
    check_version(entries);
    const auto schema = profile_schema();
    std::vector<std::string> sections;
    sections.reserve(schema.size());
    for (const auto& [section, keys] : schema) sections.push_back(section);
    for (const IniEntry& entry : entries) {
      if (entry.section.empty()) throw InputError(entry.where, in_quotes(entry.key) + " is in no [section]");
      const std::string section =
          parse_choice("section", entry.section, sections, {file, entry.section_line});
      const std::vector<std::string>& keys = schema.at(section);
      const std::string key =
          keys.empty() ? std::to_string(bounded_number(entry.key, 0, kMaxProfileNumber, entry.where))
                       : parse_choice("key", entry.key, keys, entry.where);
      if (!sections_[section].emplace(key, entry).second) {
        throw InputError(entry.where, in_quotes(key) + " is given twice in [" + section + "]; keep one");
      }
    }
  }

  MachineProfile read() {
    Topology topology = topology_of(sections_["cpus"].empty() ? regular_cpus() : listed_cpus());
    topology.processor = prose("topology", "processor");
    read_distances(topology);
    read_caches(topology.caches);

    MachineProfile profile = default_profile(std::move(topology));
    profile.name = prose("profile", "name");
    profile.description = prose("profile", "description");
    profile.sources = prose("profile", "sources");
    read_latencies(profile.latencies);
    if (const IniEntry* entry = find("caches", "migratory"))
      profile.migratory = parse_flag(unquoted(entry->value), entry->where);
    if (const IniEntry* entry = find("caches", "forwarding")) {
      const std::string name = parse_choice("forwarding", unquoted(entry->value),
                                            {kForwardingNames.begin(), kForwardingNames.end()}, entry->where);
      profile.forwarding = name == "owner" ? Forwarding::owner : Forwarding::nearest;
    }
    return profile;
  }

 private:
  void check_version(const std::vector<IniEntry>& entries) const {
    const auto version = std::find_if(entries.begin(), entries.end(), [](const IniEntry& entry) {
      return entry.name() == "profile.version";
    });
    if (version == entries.end()) {
      throw InputError(file_, "not a machine profile: it has no `version = 1` in a section [profile]");
    }
    if (parse_integer(unquoted(version->value), version->where) != kProfileVersion) {
      throw InputError(version->where,
                       "this stmexp reads profiles of version 1, not " + in_quotes(version->value));
    }
  }

  const IniEntry* find(std::string_view section, std::string_view key) {
    const auto& entries = sections_[std::string(section)];
    const auto found = entries.find(std::string(key));
    return found == entries.end() ? nullptr : &found->second;
  }

  std::string prose(std::string_view section, std::string_view key) {
    const IniEntry* entry = find(section, key);
    std::string text = entry == nullptr ? "" : unquoted(entry->value);
    std::replace(text.begin(), text.end(), '\n', ' ');
    return text;
  }

  // Numbered as Linux does: the first hardware threads of all cores, then the second ones.
  std::vector<Cpu> regular_cpus() {
    if (find("topology", "cores_per_l3") == nullptr) {
      throw InputError(file_,
                       "the profile has no CPUs: give cores_per_l3 in [topology], or a section [cpus]");
    }
    std::array<unsigned, kShapeKeys.size()> shape{};
    unsigned total = 1;
    for (std::size_t level = 0; level < shape.size(); ++level) {
      const IniEntry* entry = find("topology", kShapeKeys[level]);
      shape[level] = entry == nullptr ? 1 : bounded_number(entry->value, 1, kMaxProfileCpus, entry->where);
      total *= shape[level];
      if (entry != nullptr && total > kMaxProfileCpus) throw too_many_cpus(entry->where);
    }
    const auto [packages, nodes_per_package, l3s_per_node, cores_per_l3, threads_per_core] = shape;
    std::vector<Cpu> cpus;
    for (unsigned index = 0; index < total; ++index) {
      const unsigned core = index % (total / threads_per_core);
      const unsigned l3 = core / cores_per_l3;
      const unsigned node = l3 / l3s_per_node;
      cpus.push_back({index, core, node / nodes_per_package, node, l3});
    }
    return cpus;
  }

  std::vector<Cpu> listed_cpus() {
    for (const std::string_view key : kShapeKeys) {
      if (const IniEntry* entry = find("topology", key)) {
        throw InputError(entry->where, "[cpus] lists the CPUs already; remove it or " + in_quotes(key));
      }
    }
    std::vector<Cpu> cpus;
    std::map<std::pair<unsigned, unsigned>, std::pair<unsigned, unsigned>> place_of_core;
    for (const auto& [key, entry] : sections_["cpus"]) {
      const std::vector<unsigned> row = number_row(entry);
      if (row.size() != 4 && row.size() != 5) {
        throw InputError(entry.where,
                         "a CPU takes four numbers: package, node, L3 and core; a fifth is its kind");
      }
      if (cpus.size() == kMaxProfileCpus) throw too_many_cpus(entry.where);
      const Cpu cpu{static_cast<unsigned>(std::stoul(key)),
                    row[3],
                    row[0],
                    row[1],
                    row[2],
                    row.size() == 5 ? row[4] : 0};
      const std::pair place{cpu.numa_node, cpu.l3};
      if (place_of_core.try_emplace({cpu.package, cpu.core}, place).first->second != place) {
        throw InputError(entry.where, "core " + std::to_string(cpu.core) + " is in two nodes or two L3s");
      }
      cpus.push_back(cpu);
    }
    return cpus;
  }

  static InputError too_many_cpus(const Location& where) {
    return {where, "a profile has at most " + counted(kMaxProfileCpus, "CPU")};
  }

  // The rows name every node, so they also bring in those that have no CPU.
  void read_distances(Topology& topology) {
    std::map<unsigned, const IniEntry*> rows;
    for (const auto& [key, entry] : sections_["node_distances"]) rows[std::stoul(key)] = &entry;
    if (rows.empty()) return;
    for (const unsigned node : std::exchange(topology.numa_nodes, {})) {
      if (!rows.contains(node))
        throw InputError(file_, "[node_distances] lacks node " + std::to_string(node));
    }
    for (const auto& [node, entry] : rows) {
      topology.numa_nodes.push_back(node);
      if (topology.node_distances.emplace_back(number_row(*entry)).size() != rows.size()) {
        throw InputError(entry->where,
                         "a row takes " + counted(rows.size(), "distance") + ", one for each node");
      }
    }
  }

  void read_caches(CacheSizes& caches) {
    for (const CacheKey& cache : kCacheKeys) {
      const IniEntry* entry = find("caches", cache.key);
      if (entry == nullptr) continue;
      const std::uint64_t bytes = caches.*cache.bytes = parse_bytes(unquoted(entry->value), entry->where);
      if (bytes < 1024 || bytes > 2048 * kMebibyte) {
        throw InputError(entry->where, "a cache holds between 1 KiB and 2 GiB, not " +
                                           in_quotes(entry->value) + "; write the unit, as in 512 KiB");
      }
    }
  }

  double nanoseconds(const IniEntry& entry) {
    const std::string text = lower_case(unquoted(entry.value));
    const auto before = [&](std::string_view unit) {
      return parse_real(trim(std::string_view(text).substr(0, text.size() - unit.size())), entry.where);
    };
    if (text.ends_with("ns")) return checked_latency(before("ns"), entry.where);
    if (text.ends_with("us")) return checked_latency(before("us") * 1000, entry.where);
    if (text.ends_with("cycles") || text.ends_with("cycle")) {
      return checked_latency(before(text.ends_with('s') ? "cycles" : "cycle") / ghz(entry), entry.where);
    }
    if (to_number(text) == 0.0) return 0;
    throw InputError(entry.where, in_quotes(entry.value) + " is not a time with its unit: ns, us or cycles");
  }

  double ghz(const IniEntry& user) {
    const IniEntry* entry = find("topology", "ghz");
    if (entry == nullptr) throw InputError(user.where, "a time in cycles needs `ghz` in [topology]");
    const double value = parse_real(unquoted(entry->value), entry->where);
    if (value < 0.01 || value > 100) throw InputError(entry->where, "ghz lies between 0.01 and 100");
    return value;
  }

  std::optional<Latencies::ByDistance> transfer(std::string_view section) {
    if (sections_[std::string(section)].empty()) return std::nullopt;
    KnownDistances known;
    for (std::size_t distance = 0; distance < known.size(); ++distance) {
      if (const IniEntry* entry = find(section, kDistanceNames[distance]))
        known[distance] = nanoseconds(*entry);
    }
    return fill_distances(known);
  }

  void read_latencies(Latencies& latencies) {
    for (const LatencyKey& latency : kLatencyKeys) {
      if (const IniEntry* entry = find(latency.section, latency.key))
        latencies.*latency.value = nanoseconds(*entry);
    }
    const IniEntry* per_access = find("processor", "per_access");
    if (per_access != nullptr && latencies.per_access < 0.01) {
      throw InputError(per_access->where,
                       "per_access is at least 0.01 ns, or simulated time would stand still");
    }
    const auto load = transfer("load");
    const auto update = transfer("update");
    if (load || update) {
      latencies.store_shared = latencies.load = load ? *load : *update;
      latencies.update_shared = latencies.update = update ? *update : *load;
    }
    latencies.store_shared = transfer("store_shared").value_or(latencies.store_shared);
    latencies.update_shared = transfer("update_shared").value_or(latencies.update_shared);
  }

  Location file_;
  std::map<std::string, std::map<std::string, IniEntry>> sections_;
};

}  // namespace

MachineProfile parse_profile(std::string_view text, const std::string& file) {
  if (text.size() > kMaxIniBytes) throw InputError({file}, "a profile holds at most 1 MiB");
  return ProfileReader(text, file).read();
}

Latencies::ByDistance fill_distances(const KnownDistances& known) {
  double nearer = **std::find_if(known.begin(), known.end(), [](const auto& one) { return one.has_value(); });
  Latencies::ByDistance filled{};
  for (std::size_t distance = 0; distance < known.size(); ++distance) {
    nearer = filled[distance] = known[distance].value_or(nearer);
  }
  return filled;
}

double checked_latency(double nanoseconds, const Location& where) {
  if (nanoseconds < 0 || nanoseconds > 1e6) {
    throw InputError(where, "a time lies between 0 and 1 ms, not " + format_number(nanoseconds) + " ns");
  }
  return std::round(nanoseconds * 1000) / 1000;
}

}  // namespace stmexp
