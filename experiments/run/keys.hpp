// The keys that an experiment file may hold.
#pragma once

#include <map>
#include <string>
#include <vector>

#include <stmexp/experiments/files/text/ini.hpp>
#include <stmexp/experiments/registry/registry.hpp>

namespace stmexp {

/// The entries of a file by "section.key", with --set applied and each name in its registered spelling.
/// Throws InputError, with the nearest spelling, for a section or key that does not exist.
std::map<std::string, IniEntry> known_entries(const Registry& registry, std::vector<IniEntry> entries,
                                              const std::vector<std::string>& overrides);

/// The default of each key that belongs to the runner and not to a workload, protocol or clock.
const std::map<std::string, std::string>& runner_defaults();

/// Those of every workload, protocol and clock. A key appears once for each that declares it.
std::vector<const ParameterSpec*> all_parameters(const Registry& registry);

/// A choice without a list takes one text of any kind, commas and all.
inline bool is_free_text(const ParameterSpec& spec) {
  return spec.type == ParameterType::choice && spec.choices.empty();
}

/// The canonical values of a list or range, without repeats. Throws InputError.
std::vector<std::string> parse_parameter(const ParameterSpec& spec, const std::string& text,
                                         const Location& where);

/// Keeps the first of equal values.
std::vector<std::string> without_repeats(std::vector<std::string> values);

}  // namespace stmexp
