// Judges a history. docs/checking.md defines the criteria.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include <stmexp/core/guarantees.hpp>
#include <stmexp/experiments/check/history/history.hpp>

namespace stmexp::check {

/// What transactions may read.
inline constexpr Properties kSafetyCriteria = kOpaque;
/// When they may be aborted.
inline constexpr Properties kProgressCriteria = {Property::progressiveness, Property::mv_permissiveness,
                                                 Property::write_only_commits, Property::read_only_commits};
/// Which memory they may touch. A history does not tell.
inline constexpr Properties kAccessCriteria = {Property::strict_dap, Property::invisible_reads};

std::vector<Property> members(Properties properties);
Properties all_properties();
Properties common(Properties first, Properties second);
Properties without(Properties properties, Properties removed);
std::string name_of(Property property);

struct Breach {
  /// Empty for what no protocol may ever do: deadlock, leak a lock, use freed memory, crash.
  std::optional<Property> property;
  Violation violation;
};

/// One breach for each safety or progress criterion among `criteria` that the history breaks.
/// Near-linear in its length, unless the version order is unknown.
std::vector<Breach> judge(const History& history, Properties criteria);

}  // namespace stmexp::check
