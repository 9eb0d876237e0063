#include <stmexp/experiments/run/event_names.hpp>

#include <stmexp/experiments/files/text/lists.hpp>
#include <stmexp/experiments/files/text/strings.hpp>
#include <stmexp/experiments/run/native/native.hpp>
#include <stmexp/perf/papi_source.hpp>
#include <stmexp/perf/raw_event.hpp>

namespace stmexp {

std::optional<std::string> why_unknown_event(const perf::CounterRegistry& sources, const std::string& event) {
  if (sources.source_of(event)) return std::nullopt;
  std::vector<std::string> candidates;
  for (const auto& source : sources.sources()) {
    for (const perf::EventInfo& listed : source->info().events) candidates.push_back(listed.name);
    for (std::string& other : source->other_spellings(event)) candidates.push_back(std::move(other));
  }
  const std::optional<std::string> nearest = nearest_spelling(event, candidates);
  return "unknown event " + in_quotes(event) + (nearest ? "; did you mean '" + *nearest + "'?" : "") +
         " (`stmexp counters`, `papi_avail` and `papi_native_avail` list events)";
}

std::string checked_event(const perf::CounterRegistry& sources, const std::string& typed) {
  if (const std::size_t equals = typed.find('='); equals != std::string::npos) {
    const auto column = find_choice(trim(std::string_view(typed).substr(0, equals)),
                                    {perf::kCoherenceColumn, perf::kRemoteColumn});
    if (column) return checked_definition(sources, *column, typed.substr(equals + 1));
  }
  std::vector<std::string> listed;
  for (const auto& source : sources.sources()) {
    for (const perf::EventInfo& event : source->info().events) listed.push_back(event.name);
  }
  std::string event = find_choice(typed, listed).value_or(typed);
  if (const auto why = why_unknown_event(sources, event)) throw InputError(*why);
  return event;
}

std::string checked_definition(const perf::CounterRegistry& sources, const std::string& column,
                               const std::string& sum) {
  std::vector<std::string> events;
  for (const std::string& item : parse_list(sum)) {
    for (const std::string& term : perf::terms_of(item)) {
      if (term.empty()) continue;  // as after a `+` that ends a line
      const std::string event = checked_event(sources, unquoted(term));
      if (!sources.source_of(perf::column_definition(column, {event}))) {
        throw InputError(in_quotes(term) + " cannot be part of " + column +
                         ", which is a sum of single PAPI or raw events");
      }
      if (find_choice(event, events)) throw InputError(in_quotes(term) + " would be counted twice");
      events.push_back(event);
    }
  }
  if (events.empty()) throw InputError("no event is given for " + column);
  return perf::column_definition(column, events);
}

}  // namespace stmexp
