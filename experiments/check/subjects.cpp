#include <stmexp/experiments/check/subjects.hpp>

#include <algorithm>
#include <set>

#include <stmexp/experiments/files/text/lists.hpp>
#include <stmexp/experiments/files/text/numbers.hpp>
#include <stmexp/experiments/files/text/strings.hpp>

namespace stmexp::check {
namespace {

constexpr std::string_view kLocksKey = "metadata.locks";

std::vector<ParameterSpec> specs_of(const ProtocolEntry& protocol, const ClockEntry& clock) {
  std::vector<ParameterSpec> specs = protocol.info.parameters;
  specs.insert(specs.end(), clock.info.parameters.begin(), clock.info.parameters.end());
  return specs;
}

// Every run starts by clearing the table, and a small program cannot tell this size from a larger one.
std::string checked_default(const ParameterSpec& spec) {
  return spec.key == kLocksKey ? "256" : spec.default_value;
}

std::string canonical_setting(const ParameterSpec& spec, const std::string& text) {
  const Location where{"--set " + spec.key};
  if (spec.type == ParameterType::choice) return parse_choice("value", text, spec.choices, where);
  if (spec.type == ParameterType::flag) return parse_flag(text, where) ? "true" : "false";
  if (spec.type == ParameterType::share) return format_number(parse_share(text, where));
  const double number = spec.type == ParameterType::real ? parse_real(text, where)
                                                         : static_cast<double>(parse_integer(text, where));
  if (number < spec.minimum) throw InputError(where, "must be at least " + format_number(spec.minimum));
  if (number > spec.maximum) throw InputError(where, "must be at most " + format_number(spec.maximum));
  return format_number(number);
}

void add_name(std::vector<std::string>& names, const std::string& name) {
  if (std::find(names.begin(), names.end(), name) == names.end()) names.push_back(name);
}

class Selector {
 public:
  Selector(const Registry& registry, const Selection& selection)
      : registry_(registry), defaults_only_(selection.defaults_only) {
    std::vector<std::string> layouts;
    std::vector<std::string> clocks;
    std::vector<std::string> keys;
    for (const ProtocolEntry& protocol : registry.protocols()) {
      add_name(protocols_, protocol.info.name);
      add_name(layouts, protocol.info.metadata);
      for (const ParameterSpec& spec : protocol.info.parameters) add_name(keys, spec.key);
    }
    for (const ClockEntry& clock : registry.clocks()) {
      clocks.push_back(clock.info.name);
      clocks.insert(clocks.end(), clock.info.aliases.begin(), clock.info.aliases.end());
      for (const ParameterSpec& spec : clock.info.parameters) add_name(keys, spec.key);
    }
    if (selection.protocol)
      protocols_ = {parse_choice("protocol", *selection.protocol, protocols_, {"--protocol"})};
    if (selection.clock)
      clock_ = registry.find_clock(parse_choice("clock", *selection.clock, clocks, {"--clock"}));
    if (selection.metadata) layout_ = parse_choice("layout", *selection.metadata, layouts, {"--metadata"});
    for (const std::string& setting : selection.settings) add_setting(setting, keys);
  }

  std::vector<Subject> select() {
    for (const std::string& name : protocols_) {
      for (const ClockEntry& clock : registry_.clocks()) {
        for (const ProtocolEntry& protocol : registry_.protocols()) {
          if (protocol.info.name == name && wanted(protocol.info, clock)) add_variants(protocol, clock);
        }
      }
    }
    if (subjects_.empty()) throw InputError("nothing to check: " + obstacle_);
    for (const auto& [key, value] : settings_) {
      if (!applied_.contains(key))
        throw InputError({"--set"}, "nothing that is selected has the parameter " + key);
    }
    return std::move(subjects_);
  }

 private:
  void add_setting(const std::string& setting, const std::vector<std::string>& keys) {
    const std::size_t equals = setting.find('=');
    if (equals == std::string::npos) {
      throw InputError({"--set"}, "expected section.key=value, not " + in_quotes(setting));
    }
    const std::string key = parse_choice("parameter", trim(setting.substr(0, equals)), keys, {"--set"});
    if (!settings_.emplace(key, unquoted(setting.substr(equals + 1))).second) {
      throw InputError({"--set"}, key + " is given twice");
    }
  }

  bool wanted(const ProtocolInfo& protocol, const ClockEntry& clock) {
    if (layout_ ? protocol.metadata != *layout_ : defaults_only_ && protocol.metadata != "inline") {
      if (obstacle_.empty())
        obstacle_ = protocol.name + " has no '" + layout_.value_or("inline") + "' layout";
      return false;
    }
    if (clock_ != nullptr) return &clock == clock_;
    return !defaults_only_ || clock.info.name == protocol.usual_clock();
  }

  void add_variants(const ProtocolEntry& protocol, const ClockEntry& clock) {
    Parameters defaults;
    Parameters crowded_table;
    std::vector<ParameterSpec> open;
    for (const ParameterSpec& spec : specs_of(protocol, clock)) {
      const auto given = settings_.find(spec.key);
      defaults.set(spec.key,
                   given != settings_.end() ? canonical_setting(spec, given->second) : checked_default(spec));
      if (given != settings_.end() || defaults_only_) continue;
      if (!spec.key.starts_with("metadata.")) {
        open.push_back(spec);
      } else if (spec.key == kLocksKey || !spec.choices.empty()) {
        // The narrowest stripe and two locks: some variables share a lock and some do not.
        crowded_table.set(spec.key, spec.key == kLocksKey ? "2" : spec.choices.front());
      }
    }
    add_combinations({&protocol, &clock, defaults}, open);
    for (const auto& [key, value] : crowded_table.values()) defaults.set(key, value);
    if (!crowded_table.values().empty()) add_combinations({&protocol, &clock, defaults}, open);
  }

  void add_combinations(Subject subject, std::span<const ParameterSpec> open) {
    if (!open.empty()) {
      const ParameterSpec& spec = open.front();
      add_combinations(subject, open.subspan(1));
      for (const std::string& value :
           spec.type == ParameterType::flag ? std::vector<std::string>{"false", "true"} : spec.choices) {
        subject.parameters.set(spec.key, value);
        if (value != spec.default_value) add_combinations(subject, open.subspan(1));
      }
    } else if (auto reason =
                   why_incompatible(subject.protocol->info, subject.clock->info, subject.parameters)) {
      obstacle_ = *reason;
    } else {
      for (const auto& [key, value] : subject.parameters.values()) applied_.insert(key);
      subjects_.push_back(std::move(subject));
    }
  }

  const Registry& registry_;
  bool defaults_only_;
  std::vector<std::string> protocols_;
  const ClockEntry* clock_ = nullptr;
  std::optional<std::string> layout_;
  Parameters::Values settings_;
  std::set<std::string> applied_;
  std::string obstacle_;
  std::vector<Subject> subjects_;
};

std::vector<std::string> changed_settings(const Subject& subject) {
  std::vector<std::string> settings;
  for (const ParameterSpec& spec : specs_of(*subject.protocol, *subject.clock)) {
    const std::string& value = subject.parameters.text(spec.key);
    if (value != checked_default(spec)) settings.push_back(spec.key + "=" + value);
  }
  return settings;
}

}  // namespace

std::vector<Subject> select_subjects(const Registry& registry, const Selection& selection) {
  return Selector(registry, selection).select();
}

bool alike(const Subject& first, const Subject& second) {
  return first.protocol->info.name == second.protocol->info.name && first.clock == second.clock &&
         first.claims() == second.claims();
}

std::string variant_text(const Subject& subject) {
  std::vector<std::string> parts = changed_settings(subject);
  for (std::string& part : parts) part.erase(0, part.find('.') + 1);
  if (const std::string& layout = subject.protocol->info.metadata; layout != "inline") {
    parts.insert(parts.begin(), layout);
  }
  return join(parts);
}

std::string subject_text(const Subject& subject) {
  const ProtocolInfo& protocol = subject.protocol->info;
  const std::string variant = variant_text(subject);
  return protocol.name + (protocol.uses_clock() ? " with " + subject.clock->info.name : "") +
         (variant.empty() ? "" : " (" + variant + ")");
}

std::string subject_options(const Subject& subject) {
  const ProtocolInfo& protocol = subject.protocol->info;
  std::string options = "--protocol " + shell_word(protocol.name);
  if (protocol.uses_clock()) options += " --clock " + shell_word(subject.clock->info.name);
  if (protocol.metadata != "inline") options += " --metadata " + shell_word(protocol.metadata);
  for (const std::string& setting : changed_settings(subject)) options += " --set " + shell_word(setting);
  return options;
}

}  // namespace stmexp::check
