// Why a curve stops scaling, from its rows alone: no rule looks at the name of a clock or a protocol.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

#include <stmexp/core/role.hpp>
#include <stmexp/experiments/report/analysis/samples.hpp>

namespace stmexp::analysis {

using stmexp::kRoleNames;

/// The first four are in the order of kRoleNames.
enum class Cause : std::uint8_t { clock, metadata, data_conflicts, other, revalidation, cores, unknown };

constexpr std::string_view name_of(Cause cause) {
  constexpr std::string_view kNames[] = {"clock",        "metadata", "data conflicts", "other",
                                         "revalidation", "cores",    "unknown"};
  return kNames[static_cast<std::size_t>(cause)];
}

struct Diagnosis {
  Cause cause = Cause::unknown;
  std::string clause;  ///< the cause with its evidence, or why there is none, to end a sentence
};

/// `past` lies beyond the wall, and is held against `base`, the first point of its curve. `rival` is the
/// fastest point that differs from `past` in its clock alone, if there is one.
Diagnosis diagnose(const Sample& base, const Sample& past, const Sample* rival);

/// For a curve that still scales: a clause on the role for which threads wait most of their time, or nothing.
std::string drag_clause(const Sample& sample);

}  // namespace stmexp::analysis
