// Which combinations of protocol, clock and settings get checked.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include <stmexp/experiments/check/explorer/scenario.hpp>

namespace stmexp::check {

/// As the user typed it. What is left open takes all its values.
struct Selection {
  std::optional<std::string> protocol = {};
  std::optional<std::string> clock = {};
  std::optional<std::string> metadata = {};
  std::vector<std::string> settings = {};  ///< "section.key=value"
  bool defaults_only = false;              ///< what is left open takes its default instead
};

/// Every valid pair in every layout, with each combination of its choices and flags; a lock table comes in
/// two small shapes. The variants of a pair are adjacent, and its default is the first. Throws InputError.
std::vector<Subject> select_subjects(const Registry& registry, const Selection& selection);

/// Whether they are variants of one pair with the same claims.
bool alike(const Subject& first, const Subject& second);

/// What sets it apart from the pair's default: "table, start=own". Empty for the default.
std::string variant_text(const Subject& subject);
/// "sser with per-socket (start=own)"
std::string subject_text(const Subject& subject);
/// The options that select it under `defaults_only`.
std::string subject_options(const Subject& subject);

}  // namespace stmexp::check
