// Which events stand behind a group or a column on this processor, and why one cannot be counted.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include <stmexp/perf/event_library.hpp>

namespace stmexp::perf {

/// Each counter that it returns has been tried alone, and is absent with a reason if that failed.
class EventChoice {
 public:
  /// Keeps a reference to the library.
  explicit EventChoice(const EventLibrary& library);

  [[nodiscard]] std::vector<Counter> coherence() const;
  [[nodiscard]] std::vector<Counter> cache() const;
  /// An event as the user has typed it.
  [[nodiscard]] Counter named(const std::string& column, const std::string& event) const;

 private:
  /// An event of the table as the library takes it here: by name if PAPI knows it, or else raw.
  [[nodiscard]] std::optional<std::string> resolve(const std::string& event) const;
  [[nodiscard]] std::optional<std::vector<Counter>> follow(const CoherenceRecipe& recipe) const;
  [[nodiscard]] std::string stand_in_for(const std::string& event) const;
  [[nodiscard]] Counter tried(Counter counter) const;
  /// The first that counts, or else the first.
  [[nodiscard]] Counter first_counting(const std::vector<Counter>& candidates) const;

  const EventLibrary& library_;
  PmuStatus status_;
  const Processor* processor_;
};

}  // namespace stmexp::perf
