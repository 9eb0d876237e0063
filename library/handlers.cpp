#include <stmexp/library/handlers.hpp>

namespace stmexp::detail {

void Handlers::undo_from(std::size_t position) {
  for (; position < size(); ++position) entries_[position].undone = true;
}

std::exception_ptr Handlers::run(bool committed) {
  const std::vector<Entry> entries = std::move(entries_);
  std::exception_ptr first;
  const auto run_one = [&first](const Handler& handler) {
    try {
      handler();
    } catch (...) {
      // The unwinding of a cancelled thread cannot be kept for later.
      if (!std::current_exception()) throw;
      if (!first) first = std::current_exception();
    }
  };
  for (auto entry = entries.rbegin(); entry != entries.rend(); ++entry) {
    if (!entry->on_commit && (!committed || entry->undone)) run_one(entry->handler);
  }
  for (const Entry& entry : entries) {
    if (entry.on_commit && committed && !entry.undone) run_one(entry.handler);
  }
  return first;
}

}  // namespace stmexp::detail
