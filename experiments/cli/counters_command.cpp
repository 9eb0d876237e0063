#include <fmt/core.h>

#include <algorithm>
#include <iostream>
#include <nlohmann/json.hpp>

#include <stmexp/experiments/cli/commands.hpp>
#include <stmexp/experiments/cli/verify_counters.hpp>
#include <stmexp/experiments/files/text/strings.hpp>
#include <stmexp/experiments/files/text/table.hpp>
#include <stmexp/experiments/run/event_names.hpp>
#include <stmexp/perf/event_library.hpp>

namespace stmexp {
namespace {

/// A column, with the entry of `[counters] events` that asks for it.
struct CounterLine {
  std::string asked;
  perf::CounterColumn column;
};

std::vector<CounterLine> try_events(const perf::CounterRegistry& sources,
                                    const std::vector<std::string>& events) {
  std::vector<CounterLine> lines;
  for (const std::string& event : events) {
    // Alone in its registry, and without the columns that its source always fills.
    const auto source = sources.source_of(event);
    const std::vector<perf::Counter> own = source->plan({event});
    perf::CounterRegistry alone;
    alone.add(source);
    const perf::CounterPlan plan(alone, {event});
    for (const perf::CounterColumn& column : plan.columns()) {
      const auto fills = [&](const perf::Counter& counter) { return counter.column == column.name; };
      if (std::any_of(own.begin(), own.end(), fills)) lines.push_back({event, column});
    }
  }
  return lines;
}

std::string processor_family(const perf::PmuStatus& status) {
  const perf::Processor* processor = perf::find_processor(status.pmus, status.processor);
  return processor != nullptr ? processor->family : "unknown";
}

void print_counters_json(const perf::PmuStatus& status, const std::vector<CounterLine>& lines,
                         unsigned passes) {
  nlohmann::ordered_json json = {{"library", status.library}, {"hardware_pmu", status.has_hardware_pmu},
                                 {"pmus", status.pmus},       {"perf_event_paranoid", nullptr},
                                 {"passes", passes},          {"counters", nlohmann::json::array()}};
  json["papi_file"] = status.papi_file;
  json["libpfm_file"] = status.libpfm_file;
  json["processor"] = processor_family(status);
  if (status.paranoid) json["perf_event_paranoid"] = *status.paranoid;
  for (const auto& [asked, column] : lines) {
    json["counters"].push_back({{"name", asked},
                                {"column", column.name},
                                {"source", column.source},
                                {"event", column.event},
                                {"origin", name_of(column.origin)},
                                {"note", column.note}});
  }
  std::cout << json.dump(2, ' ', false, nlohmann::json::error_handler_t::replace) << '\n';
}

void print_counters_text(const perf::PmuStatus& status, const std::vector<CounterLine>& lines,
                         unsigned passes) {
  std::cout << fmt::format("{}; hardware PMU: {}; event tables: {}; perf_event_paranoid: {}\n",
                           status.library, status.has_hardware_pmu ? "yes" : "none",
                           status.pmus.empty() ? "none" : join(status.pmus),
                           status.paranoid ? std::to_string(*status.paranoid) : "unknown")
            << fmt::format("Loaded: {}, {}\nProcessor family: {}\n\n", status.papi_file, status.libpfm_file,
                           processor_family(status));
  std::vector<std::string> notes;
  TextTable table({"events =", "column", "source", "here", "event"});
  for (const auto& [asked, column] : lines) {
    std::string state(name_of(column.origin));
    if (!column.note.empty()) {
      const auto known = std::find(notes.begin(), notes.end(), column.note);
      state += fmt::format(" [{}]", known - notes.begin() + 1);
      if (known == notes.end()) notes.push_back(column.note);
    }
    table.add_row({asked, column.name, column.source, state, column.event == asked ? "" : column.event});
  }
  std::cout << table.text() << '\n';
  for (std::size_t note = 0; note < notes.size(); ++note) {
    std::cout << fmt::format("[{}] {}\n", note + 1, notes[note]);
  }
  std::cout << fmt::format("Counting all of these takes {} in each run.\n", counted(passes, "window"))
            << "A modelled machine needs no PMU: its rows always have coherence misses, split by role.\n";
}

int show_counters(const perf::CounterRegistry& sources, const CommandArguments& arguments) {
  std::vector<std::string> events = arguments.values("event");
  for (std::string& event : events) event = checked_event(sources, event);
  if (arguments.has("--verify")) {
    events.emplace_back("coherence");
    return print_verification(perf::CounterPlan(sources, events), arguments.has("--json"));
  }
  if (events.empty()) {
    for (const auto& source : sources.sources()) {
      for (const perf::EventInfo& event : source->info().events) events.push_back(event.name);
    }
  }
  const auto print = arguments.has("--json") ? print_counters_json : print_counters_text;
  print(perf::papi_library()->status(), try_events(sources, events),
        perf::CounterPlan(sources, events).passes());
  return kExitSuccess;
}

}  // namespace

Command counters_command(const perf::CounterRegistry& sources) {
  return {
      "counters",
      "Show what can be counted here; for the rest, why not and what to do",
      {{"event", "EVENT", "Events to try, in place of the usual ones", false, true},
       {"--verify", "", "Run kernels with known answers, and say what the coherence columns really count"},
       {"--json", "", "Print JSON"}},
      [&sources](const CommandArguments& arguments) { return show_counters(sources, arguments); }};
}

}  // namespace stmexp
