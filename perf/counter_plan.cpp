#include <stmexp/perf/counter_plan.hpp>

#include <algorithm>
#include <map>
#include <stdexcept>

namespace stmexp::perf {
namespace {

void append_phrase(std::string& list, const std::string& item, const char* separator) {
  if (item.empty()) return;
  if (!list.empty()) list += separator;
  list += item;
}

CounterColumn describe_column(const std::string& name, const std::string& source,
                              const std::vector<Counter>& counters) {
  CounterColumn column{name, source, "", Origin::measured, ""};
  for (const Counter& counter : counters) {
    if (counter.column != name) continue;
    append_phrase(column.event, counter.event, " + ");
    column.blind_within_l3 = column.blind_within_l3 || counter.blind_within_l3;
    // The least trustworthy part decides for the sum.
    if (counter.origin > column.origin || (counter.origin == column.origin && column.note.empty())) {
      column.origin = counter.origin;
      column.note = counter.note;
    }
  }
  return column;
}

}  // namespace

CounterPlan::CounterPlan(const CounterRegistry& registry, const std::vector<std::string>& events) {
  std::map<const CounterSource*, std::vector<std::string>> asked;
  for (const auto& source : registry.sources()) asked[source.get()] = source->info().always;
  for (const std::string& event : events) {
    const auto source = registry.source_of(event);
    if (!source) throw std::invalid_argument("there is no event '" + event + "'");
    std::vector<std::string>& own = asked[source.get()];
    if (std::find(own.begin(), own.end(), event) == own.end()) own.push_back(event);
  }
  std::vector<CounterBatch> perturbing;
  std::vector<Counter> planned;
  for (const auto& source : registry.sources()) {
    if (asked[source.get()].empty()) continue;
    const std::vector<Counter> counters = source->plan(asked[source.get()]);
    add(source, counters, perturbing);
    planned.insert(planned.end(), counters.begin(), counters.end());
  }
  // Without those that gave way to another source's.
  std::erase_if(planned, [&](const Counter& counter) {
    return counter.origin == Origin::absent &&
           std::any_of(columns_.begin(), columns_.end(), [&](const CounterColumn& column) {
             return column.name == counter.column && column.origin != Origin::absent;
           });
  });
  for (const auto& source : registry.sources()) {
    if (!asked[source.get()].empty()) add(source, source->plan_after(planned), perturbing);
  }
  if (passes_.size() > 1) std::erase_if(passes_, [](const auto& batches) { return batches.empty(); });
  for (CounterBatch& batch : perturbing) passes_.push_back({std::move(batch)});
}

void CounterPlan::add(const std::shared_ptr<const CounterSource>& source,
                      const std::vector<Counter>& counters, std::vector<CounterBatch>& perturbing) {
  const std::string name = source->info().name;
  for (const Counter& counter : counters) {
    auto column = std::find_if(columns_.begin(), columns_.end(),
                               [&](const CounterColumn& known) { return known.name == counter.column; });
    if (column == columns_.end()) {
      column = columns_.insert(column, describe_column(counter.column, name, counters));
    } else if (column->source != name) {
      // A source that cannot count the column gives way to one that can.
      CounterColumn rival = describe_column(counter.column, name, counters);
      if (rival.origin == Origin::absent) continue;
      if (column->origin != Origin::absent) {
        throw std::invalid_argument("counter sources '" + column->source + "' and '" + name +
                                    "' both fill the column '" + counter.column + "'");
      }
      *column = std::move(rival);
    }
    if (column->origin == Origin::absent) continue;

    if (counter.perturbs) {
      auto batch = std::find_if(perturbing.begin(), perturbing.end(), [&](const CounterBatch& known) {
        return known.source == source && known.counters.front().pass == counter.pass;
      });
      if (batch == perturbing.end()) batch = perturbing.insert(batch, {source, {}});
      batch->counters.push_back(counter);
      continue;
    }
    if (passes_.size() <= counter.pass) passes_.resize(counter.pass + 1);
    std::vector<CounterBatch>& batches = passes_[counter.pass];
    if (batches.empty() || batches.back().source != source) batches.push_back({source, {}});
    batches.back().counters.push_back(counter);
  }
}

std::vector<std::string> CounterPlan::messages() const {
  std::map<std::pair<Origin, std::string>, std::string> names;
  for (const CounterColumn& column : columns_) {
    if (column.origin == Origin::measured && column.note.empty()) continue;
    append_phrase(names[{column.origin, column.note}], column.name, ", ");
  }
  std::vector<std::string> messages;
  for (const auto& [key, list] : names) {
    const auto& [origin, note] = key;
    std::string message = origin == Origin::absent     ? "native rows leave " + list + " empty"
                          : origin == Origin::modelled ? "native rows hold a modelled value in " + list
                                                       : "in native rows, " + list;
    append_phrase(message, note, ": ");
    if (origin == Origin::absent) message += " (`stmexp counters` gives the detail)";
    messages.push_back(std::move(message));
  }
  return messages;
}

}  // namespace stmexp::perf
