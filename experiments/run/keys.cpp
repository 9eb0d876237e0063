#include <stmexp/experiments/run/keys.hpp>

#include <algorithm>
#include <numeric>

#include <stmexp/experiments/files/text/lists.hpp>
#include <stmexp/experiments/files/text/numbers.hpp>
#include <stmexp/experiments/files/text/strings.hpp>

namespace stmexp {
namespace {

/// Its keys are the names of machines.
constexpr const char* kThreadsSection = "threads";

using KeysBySection = std::map<std::string, std::vector<std::string>>;

KeysBySection keys_by_section(const Registry& registry) {
  KeysBySection sections = {{kThreadsSection, {}}};
  const auto add = [&](const std::string& name) {
    const std::size_t dot = name.find('.');
    sections[name.substr(0, dot)].push_back(name.substr(dot + 1));
  };
  for (const auto& [name, value] : runner_defaults()) add(name);
  for (const ParameterSpec* spec : all_parameters(registry)) add(spec->key);
  for (auto& [section, keys] : sections) keys = without_repeats(keys);
  return sections;
}

std::string homes_of(const std::string& key, const KeysBySection& sections) {
  std::vector<std::string> homes;
  for (const auto& [section, keys] : sections) {
    if (find_choice(key, keys)) homes.push_back("[" + section + "]");
  }
  return join(homes, " or ");
}

void respell(IniEntry& entry, const KeysBySection& sections) {
  const std::string homes = homes_of(entry.key, sections);
  if (entry.section.empty()) {
    throw InputError(entry.where, in_quotes(entry.key) + " stands before any [section]" +
                                      (homes.empty() ? "" : "; it belongs in " + homes));
  }
  std::vector<std::string> names;
  for (const auto& [section, keys] : sections) names.push_back(section);
  entry.section = parse_choice("section", entry.section, names, {entry.where.file, entry.section_line});
  if (entry.section == kThreadsSection) return;
  const std::vector<std::string>& keys = sections.at(entry.section);
  if (!find_choice(entry.key, keys) && !homes.empty()) {
    throw InputError(entry.where, "[" + entry.section + "] has no key " + in_quotes(entry.key) +
                                      "; it belongs in " + homes);
  }
  entry.key = parse_choice("[" + entry.section + "] key", entry.key, keys, entry.where);
}

IniEntry parse_override(const std::string& argument, const KeysBySection& sections) {
  const std::size_t equals = argument.find('=');
  const std::string name = lower_case(trim(argument.substr(0, equals)));
  const Location where{"--set " + in_quotes(argument)};
  const std::size_t dot = name.find('.');
  if (equals == std::string::npos || dot == std::string::npos) {
    const std::string homes = homes_of(name, sections);
    throw InputError(where, "write section.key=value, as in sweep.threads=1,2" +
                                (homes.empty() ? "" : "; " + in_quotes(name) + " belongs in " + homes));
  }
  return {name.substr(0, dot), name.substr(dot + 1), ini_value(argument.substr(equals + 1)), where};
}

}  // namespace

const std::map<std::string, std::string>& runner_defaults() {
  static const std::map<std::string, std::string> defaults = {
      {"experiment.name", ""},
      {"experiment.description", ""},
      {"experiment.repetitions", "5"},
      {"experiment.precision", "5%"},
      {"experiment.budget", "10min"},
      {"experiment.duration", "200ms"},
      {"experiment.warmup", "50ms"},
      {"experiment.seed", "1"},
      {"experiment.oversubscribe", "false"},
      {"experiment.timeout", "auto"},
      {"experiment.memory_limit", "auto"},
      {"sweep.machine", "native"},
      {"sweep.workload", "bank"},
      {"sweep.protocol", "sser"},
      {"sweep.clock", "default"},
      {"sweep.threads", "1..max*2, max"},
      {"sweep.placement", "compact"},
      {"sweep.metadata", "inline"},
      {"sweep.memory", "first-touch"},
      {"sweep.contention", "backoff"},
      {"counters.events", "coherence"},
      {"counters.coherence_misses", "auto"},
      {"counters.remote_misses", "auto"},
      {"model.repetitions", "1"},
      {"model.duration", "2ms"},
      {"model.warmup", "0s"},
  };
  return defaults;
}

std::vector<const ParameterSpec*> all_parameters(const Registry& registry) {
  std::vector<const ParameterSpec*> specs;
  const auto add = [&](const std::vector<ParameterSpec>& declared) {
    for (const ParameterSpec& spec : declared) specs.push_back(&spec);
  };
  for (const WorkloadInfo& workload : registry.workloads()) add(workload.parameters);
  for (const ProtocolEntry& protocol : registry.protocols()) add(protocol.info.parameters);
  for (const ClockEntry& clock : registry.clocks()) add(clock.info.parameters);
  return specs;
}

std::map<std::string, IniEntry> known_entries(const Registry& registry, std::vector<IniEntry> entries,
                                              const std::vector<std::string>& overrides) {
  const KeysBySection sections = keys_by_section(registry);
  const auto by_name = [&](std::vector<IniEntry>& list) {
    std::map<std::string, IniEntry> named;
    for (IniEntry& entry : list) {
      respell(entry, sections);
      if (const auto [first, added] = named.emplace(entry.name(), entry); !added) {
        throw InputError(entry.where,
                         entry.name() + " is given twice, first at " + first->second.where.text());
      }
    }
    return named;
  };
  std::map<std::string, IniEntry> from_file = by_name(entries);
  entries.clear();
  for (const std::string& argument : overrides) entries.push_back(parse_override(argument, sections));
  std::map<std::string, IniEntry> known = by_name(entries);
  if (known.contains("sweep.threads")) {
    std::erase_if(from_file, [](const auto& entry) { return entry.second.section == kThreadsSection; });
  }
  known.merge(from_file);
  return known;
}

std::vector<std::string> without_repeats(std::vector<std::string> values) {
  // Positions are sorted, since a set of a million strings would take several times their memory.
  std::vector<std::uint32_t> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](std::uint32_t a, std::uint32_t b) { return values[a] < values[b]; });
  std::vector<bool> repeats(values.size());
  for (std::size_t i = 1; i < order.size(); ++i) repeats[order[i]] = values[order[i]] == values[order[i - 1]];
  std::size_t kept = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (!repeats[i]) values[kept++].swap(values[i]);
  }
  values.resize(kept);
  return values;
}

std::vector<std::string> parse_parameter(const ParameterSpec& spec, const std::string& text,
                                         const Location& where) {
  if (is_free_text(spec)) {
    std::string whole = unquoted(text);
    std::replace_if(
        whole.begin(), whole.end(), [](unsigned char letter) { return letter < ' '; }, ' ');
    return {whole};
  }
  std::vector<std::string> values;
  if (spec.type == ParameterType::choice || spec.type == ParameterType::flag) {
    for (const std::string& item : parse_list(text, where)) {
      values.push_back(spec.type == ParameterType::choice ? parse_choice("value", item, spec.choices, where)
                       : parse_flag(item, where)          ? "true"
                                                          : "false");
    }
  } else {
    const NumberKind kind = spec.type == ParameterType::integer ? NumberKind::integer
                            : spec.type == ParameterType::share ? NumberKind::share
                                                                : NumberKind::real;
    const std::vector<double> numbers = parse_number_list(text, {kind, spec.minimum, spec.maximum}, where);
    values.reserve(numbers.size());
    for (const double number : numbers) values.push_back(format_number(number));
  }
  if (values.empty()) throw InputError(where, "no value is given");
  return without_repeats(std::move(values));
}

}  // namespace stmexp
