// Each topic is first made as JSON, and the text is drawn from that, so the two cannot disagree.
#include <algorithm>
#include <array>
#include <cmath>
#include <iostream>

#include <nlohmann/json.hpp>

#include <stmexp/experiments/cli/commands.hpp>
#include <stmexp/experiments/files/text/numbers.hpp>
#include <stmexp/experiments/files/text/strings.hpp>
#include <stmexp/experiments/files/text/table.hpp>
#include <stmexp/experiments/run/keys.hpp>

namespace stmexp {
namespace {

using Listing = nlohmann::ordered_json;

template <class Enum, std::size_t kCount>
std::vector<std::string> flag_names(Flags<Enum> flags, const std::array<std::string_view, kCount>& names) {
  std::vector<std::string> set;
  for (std::size_t index = 0; index < kCount; ++index) {
    if (flags.has(static_cast<Enum>(index))) set.emplace_back(names[index]);
  }
  return set;
}

void list_parameters(const std::vector<ParameterSpec>& specs, Listing& listed) {
  constexpr std::array<const char*, 5> kTypeNames = {"integer", "real", "share", "choice", "flag"};
  for (const ParameterSpec& spec : specs) {
    if (std::any_of(listed.begin(), listed.end(),
                    [&](const Listing& other) { return other["key"] == spec.key; }))
      continue;
    Listing parameter = {
        {"key", spec.key},
        {"type", is_free_text(spec) ? "text" : kTypeNames.at(static_cast<std::size_t>(spec.type))},
        {"default", spec.default_value},
        {"description", spec.description}};
    if (!spec.choices.empty()) parameter["choices"] = spec.choices;
    if (spec.type == ParameterType::integer || spec.type == ParameterType::real) {
      parameter["minimum"] = spec.minimum;
      if (std::isfinite(spec.maximum)) parameter["maximum"] = spec.maximum;
    }
    listed.push_back(parameter);
  }
}

template <class Info>
Listing list_entry(const Info& info) {
  Listing entry = {{"name", info.name}, {"description", info.description}, {"parameters", Listing::array()}};
  list_parameters(info.parameters, entry["parameters"]);
  return entry;
}

/// By clock, with default parameters.
Listing list_claims(const Registry& registry, const ProtocolInfo& protocol) {
  Listing claims = Listing::object();
  for (const ClockEntry& clock : registry.clocks()) {
    Parameters defaults;
    defaults.add_defaults(protocol.parameters);
    defaults.add_defaults(clock.info.parameters);
    if (why_incompatible(protocol, clock.info, defaults)) continue;
    claims[clock.info.name] =
        flag_names(protocol.claims(clock.info.guarantees(defaults), defaults), kPropertyNames);
  }
  return claims;
}

Listing list_protocols(const Catalog& catalog) {
  constexpr std::array<std::string_view, 4> kTraitNames = {"check-only", "native-only", "single-thread",
                                                           "delayed-work"};
  Listing protocols = Listing::array();
  for (const ProtocolEntry& layout : catalog.registry.protocols()) {
    const ProtocolInfo& info = layout.info;
    auto entry = std::find_if(protocols.begin(), protocols.end(),
                              [&](const Listing& other) { return other["name"] == info.name; });
    if (entry == protocols.end()) {
      entry = protocols.insert(protocols.end(), list_entry(info));
      (*entry)["default_clock"] = info.usual_clock();
      (*entry)["needs"] = flag_names(info.needs, kClockGuaranteeNames);
      (*entry)["traits"] = flag_names(info.traits, kTraitNames);
      (*entry)["claims"] = list_claims(catalog.registry, info);
    } else if (Listing claims = list_claims(catalog.registry, info); claims != (*entry)["claims"]) {
      (*entry)["claims_with_" + info.metadata] = std::move(claims);
    }
    (*entry)["metadata"].push_back(info.metadata);
    list_parameters(info.parameters, (*entry)["parameters"]);
  }
  return protocols;
}

Listing list_clocks(const Catalog& catalog) {
  Listing clocks = Listing::array();
  for (const ClockEntry& clock : catalog.registry.clocks()) {
    Parameters defaults;
    defaults.add_defaults(clock.info.parameters);
    Listing entry = list_entry(clock.info);
    entry["aliases"] = clock.info.aliases;
    entry["guarantees"] = flag_names(clock.info.guarantees(defaults), kClockGuaranteeNames);
    clocks.push_back(entry);
  }
  return clocks;
}

Listing list_workloads(const Catalog& catalog) {
  Listing workloads = Listing::array();
  for (const WorkloadInfo& workload : catalog.registry.workloads()) workloads.push_back(list_entry(workload));
  return workloads;
}

Listing list_counters(const Catalog& catalog) {
  Listing sources = Listing::array();
  for (const auto& source : catalog.counters.sources()) {
    const perf::CounterSourceInfo info = source->info();
    Listing events = Listing::array();
    for (const perf::EventInfo& event : info.events)
      events.push_back({{"name", event.name}, {"description", event.description}});
    sources.push_back({{"name", info.name}, {"description", info.description}, {"events", events}});
  }
  return sources;
}

Listing list_machines(const Catalog& /*catalog*/) {
  std::vector<std::string> names = built_in_machine_names();
  names.emplace(names.begin(), kNativeMachine);
  Listing machines = Listing::array();
  for (const std::string& name : names) {
    const Machine machine = resolve_machine(name);
    const Topology& topology = machine.topology();
    machines.push_back({{"name", name},
                        {"description", machine.description},
                        {"source", machine.modelled() ? "modelled" : "measured"},
                        {"packages", topology.packages()},
                        {"numa_nodes", topology.numa_nodes.size()},
                        {"cores", topology.cores()},
                        {"pus", topology.pus()}});
  }
  return machines;
}

struct ListTopic {
  const char* name;
  Listing (*list)(const Catalog&);
};

constexpr std::array<ListTopic, 5> kListTopics = {{{"protocols", list_protocols},
                                                   {"clocks", list_clocks},
                                                   {"workloads", list_workloads},
                                                   {"counters", list_counters},
                                                   {"machines", list_machines}}};

std::string plain_value(const Listing& value) {
  if (value.is_string()) return value;
  return value.is_number() ? format_number(value) : join(value.get<std::vector<std::string>>());
}

/// Clocks with the same claims share a line.
void add_claims(const std::string& label, const Listing& claims, TextTable& table) {
  Listing clocks_by_claims = Listing::object();
  for (const auto& item : claims.items()) {
    clocks_by_claims[item.value().empty() ? "nothing" : plain_value(item.value())].push_back(item.key());
  }
  for (const auto& item : clocks_by_claims.items()) {
    table.add_row({label, "on " + plain_value(item.value()) + ": " + item.key()});
  }
}

std::string entry_text(const Listing& entry) {
  TextTable table;
  for (const auto& item : entry.items()) {
    std::string label = item.key();
    std::replace(label.begin(), label.end(), '_', ' ');
    if (label.starts_with("claims")) {
      add_claims(label, item.value(), table);
    } else if (label == "events") {
      for (const Listing& event : item.value()) table.add_row({event["name"], event["description"]});
    } else if (label != "name" && label != "description" && label != "parameters" && !item.value().empty()) {
      table.add_row({label, plain_value(item.value())});
    }
  }
  for (const Listing& parameter : entry.value("parameters", Listing::array())) {
    table.add_row({plain_value(parameter["key"]) + " = " + plain_value(parameter["default"]),
                   plain_value(parameter["description"]) + " (" +
                       plain_value(parameter.value("choices", parameter["type"])) + ")"});
  }
  return "  " + plain_value(entry["name"]) + ": " + plain_value(entry["description"]) + "\n" +
         table.text("      ");
}

int print_listing(const Catalog& catalog, const CommandArguments& arguments) {
  std::string wanted;
  if (const auto topic = arguments.value("topic")) {
    wanted = find_choice(*topic + "s", list_topics()).value_or(*topic);
    wanted = parse_choice("topic", wanted, list_topics());
  }
  Listing all = Listing::object();
  for (const ListTopic& topic : kListTopics) {
    if (wanted.empty() || wanted == topic.name) all[topic.name] = topic.list(catalog);
  }
  if (arguments.has("--json")) {
    std::cout << (wanted.empty() ? all : all[wanted]).dump(2, ' ', false, Listing::error_handler_t::replace)
              << '\n';
    return kExitSuccess;
  }
  for (const auto& topic : all.items()) {
    std::cout << (topic.key() == all.begin().key() ? "" : "\n") << topic.key() << '\n';
    for (const Listing& entry : topic.value()) std::cout << entry_text(entry);
  }
  return kExitSuccess;
}

}  // namespace

std::vector<std::string> list_topics() {
  std::vector<std::string> names;
  names.reserve(kListTopics.size());
  for (const ListTopic& topic : kListTopics) names.emplace_back(topic.name);
  return names;
}

Command list_command(const Context& context) {
  return {
      "list",
      "Show what exists, its parameters and its guarantees",
      {{"topic", "TOPIC", "One of " + join(list_topics()) + "; by default all"},
       {"--json", "", "Print JSON"}},
      [&context](const CommandArguments& arguments) { return print_listing(context.catalog, arguments); }};
}

}  // namespace stmexp
