// libpfm's tables, which name the native events of every processor of this architecture. PAPI shows only
// those of the host, and none where it is disabled, so it cannot tell a misspelt event from a foreign one.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include <stmexp/perf/raw_event.hpp>

namespace stmexp::perf {

/// Whether some processor has the event `[pmu::]EVENT[:MASK]...[:modifier=value]...`, in any letter case.
bool is_catalogued(const std::string& name);

/// The PMUs of the host that count for a thread.
std::vector<std::string> present_pmus();

/// An event of the host in the letter case of libpfm's table, which PAPI insists on. Any other name as it is.
std::string catalogued_spelling(const std::string& name);

/// Whether the host has the event, but not with these masks, as when it needs one and has none.
bool has_wrong_masks(const std::string& name);

/// What the kernel is given for a native or software event of the host.
std::optional<RawCode> raw_code_of(const std::string& name);

/// Where `name` is a real event with a wrong mask, `name` with each of the event's masks in its place.
/// Otherwise `name` with each event of the host, or of the PMU that it names, in place of its own.
std::vector<std::string> catalogued_variants(const std::string& name);

}  // namespace stmexp::perf
