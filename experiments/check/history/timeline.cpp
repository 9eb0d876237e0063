#include <stmexp/experiments/check/history/timeline.hpp>

#include <algorithm>

#include <stmexp/experiments/files/text/strings.hpp>
#include <stmexp/experiments/files/text/table.hpp>

namespace stmexp::check {
namespace {

struct TimelineEvent {
  Instant instant;
  std::size_t column;
  std::string text;
  bool is_call = false;  ///< left out if its answer comes next
};

void list_events(const History& history, TxIndex index, std::size_t column,
                 std::vector<TimelineEvent>& events) {
  const Transaction& transaction = history.transactions[index];
  const auto add = [&](Instant instant, const std::string& text, bool is_call) {
    if (instant != kNever) events.push_back({instant, column, history.name_of(index) + " " + text, is_call});
  };
  add(transaction.begin, "begin", false);
  for (const Operation& operation : transaction.operations) {
    const std::string verb = operation.verb == Verb::read ? "read " : "write ";
    add(operation.invoked, "try-" + verb + history.variables[operation.variable], operation.answered());
    add(operation.returned, verb + history.assignment(operation.variable, operation.value), false);
  }
  add(transaction.commit_call, "try-commit", transaction.committed());
  add(transaction.end, transaction.committed() ? "commit" : "abort", false);
}

std::string draw_timeline(std::vector<TimelineEvent> events, const std::vector<std::string>& header,
                          bool with_instants) {
  constexpr std::size_t kMaxRows = 200;
  std::stable_sort(events.begin(), events.end(),
                   [](const auto& a, const auto& b) { return a.instant < b.instant; });
  TextTable table(header);
  std::size_t rows = 0;
  for (std::size_t index = 0; index < events.size(); ++index) {
    const TimelineEvent& event = events[index];
    if (event.is_call && index + 1 < events.size() && events[index + 1].column == event.column) continue;
    if (++rows > kMaxRows) continue;
    std::vector<std::string> cells(header.size());
    if (with_instants) cells[0] = std::to_string(event.instant);
    cells[event.column] = event.text;
    table.add_row(std::move(cells));
  }
  return table.text("  ") +
         (rows > kMaxRows ? "  (and " + counted(rows - kMaxRows, "more event") + ")\n" : "");
}

}  // namespace

std::string thread_timeline(const History& history) {
  std::vector<TimelineEvent> events;
  std::vector<std::string> header;
  for (TxIndex index = 0; index < history.transactions.size(); ++index) {
    const unsigned thread = history.transactions[index].thread;
    while (header.size() <= thread) header.push_back("thread " + std::to_string(header.size()));
    list_events(history, index, thread, events);
  }
  return draw_timeline(std::move(events), header, false);
}

std::string transaction_timeline(const History& history, std::vector<TxIndex> shown) {
  constexpr std::size_t kMaxColumns = 8;
  std::sort(shown.begin(), shown.end());
  shown.erase(std::unique(shown.begin(), shown.end()), shown.end());
  std::vector<TimelineEvent> events;
  std::vector<std::string> header{"line"};
  for (std::size_t place = 0; place < shown.size(); ++place) {
    if (place < kMaxColumns)
      header.push_back(shown.size() > kMaxColumns ? "" : history.name_of(shown[place]));
    list_events(history, shown[place], 1 + place % kMaxColumns, events);
  }
  return draw_timeline(std::move(events), header, true);
}

std::string transaction_listing(const History& history, std::vector<TxIndex> shown) {
  std::sort(shown.begin(), shown.end());
  TextTable table({"", "thread", "begin", "end", "operations"});
  for (const TxIndex index : shown) {
    const Transaction& transaction = history.transactions[index];
    std::vector<std::string> steps;
    for (const Operation& operation : transaction.operations) {
      if (!operation.answered()) continue;
      steps.push_back((operation.verb == Verb::read ? "read " : "write ") +
                      history.assignment(operation.variable, operation.value));
    }
    steps.emplace_back(transaction.committed() ? "commit" : "abort");
    table.add_row({history.name_of(index), std::to_string(transaction.thread),
                   std::to_string(transaction.begin), std::to_string(transaction.end), join(steps)});
  }
  return table.text("  ");
}

}  // namespace stmexp::check
