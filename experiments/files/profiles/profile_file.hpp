// The file that holds a machine profile; docs/topology.md describes it.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

#include <stmexp/experiments/files/text/input_error.hpp>
#include <stmexp/topology/profile.hpp>

namespace stmexp {

inline constexpr unsigned kProfileVersion = 1;
inline constexpr unsigned kMaxProfileCpus = 8192;

/// From decoded text; `file` names it in messages. Throws InputError.
MachineProfile parse_profile(std::string_view text, const std::string& file);

/// What parse_profile reads back, with times rounded to picoseconds.
std::string profile_text(const MachineProfile& profile);

using KnownDistances = std::array<std::optional<double>, kDistanceNames.size()>;

/// A distance without a figure takes that of the next nearer one, or else of the nearest that has one.
/// At least one must have a figure.
Latencies::ByDistance fill_distances(const KnownDistances& known);

/// A time in nanoseconds that the model can hold. Throws InputError otherwise.
double checked_latency(double nanoseconds, const Location& where);

}  // namespace stmexp
