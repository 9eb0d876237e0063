#include <stmexp/experiments/check/history/progress.hpp>

#include <algorithm>
#include <array>

namespace stmexp::check {
namespace {

/// The intervals during which transactions laid claim to one variable.
class Claims {
 public:
  void add(Instant from, Instant until, TxIndex owner) { entries_.push_back({from, {{{until, owner}, {}}}}); }

  void prepare() {
    std::sort(entries_.begin(), entries_.end(),
              [](const Entry& a, const Entry& b) { return a.from < b.from; });
    for (std::size_t index = 1; index < entries_.size(); ++index) {
      const End own = entries_[index].latest[0];
      auto& latest = entries_[index].latest = entries_[index - 1].latest;
      if (own.until > latest[0].until) {
        latest = {own, own.owner == latest[0].owner ? latest[1] : latest[0]};
      } else if (own.owner != latest[0].owner && own.until > latest[1].until) {
        latest[1] = own;
      }
    }
  }

  [[nodiscard]] bool overlapped(Instant from, Instant until, TxIndex except) const {
    const auto later = std::partition_point(entries_.begin(), entries_.end(),
                                            [&](const Entry& entry) { return entry.from < until; });
    if (later == entries_.begin()) return false;
    const auto& latest = (later - 1)->latest;
    return latest[latest[0].owner == except ? 1 : 0].until > from;
  }

 private:
  struct End {
    Instant until = 0;
    TxIndex owner = 0;
  };
  struct Entry {
    Instant from;
    std::array<End, 2> latest;  ///< once prepared, the last ends up to this entry, of two different owners
  };

  std::vector<Entry> entries_;
};

/// Who may justify an abort: any transaction that is live when the conflict arises (progressiveness), or
/// an update transaction that overlaps the victim at all (MV-permissiveness).
enum class Rival : std::uint8_t { live, concurrent_updater };

class Conflicts {
 public:
  Conflicts(const History& history, Rival rival)
      : history_(history),
        rival_(rival),
        readers_(history.variables.size()),
        writers_(history.variables.size()) {
    for (TxIndex index = 0; index < history.transactions.size(); ++index) {
      const Transaction& transaction = history.transactions[index];
      if (rival == Rival::concurrent_updater && !transaction.writes) continue;
      for (const Operation& operation : transaction.operations) {
        (operation.verb == Verb::write ? writers_ : readers_)[operation.variable].add(
            start(transaction, operation), transaction.end, index);
      }
    }
    for (Claims& claims : readers_) claims.prepare();
    for (Claims& claims : writers_) claims.prepare();
  }

  [[nodiscard]] bool involve(TxIndex index) const {
    const Transaction& victim = history_.transactions[index];
    return std::any_of(victim.operations.begin(), victim.operations.end(), [&](const Operation& operation) {
      const Instant from = start(victim, operation);
      return writers_[operation.variable].overlapped(from, victim.end, index) ||
             (operation.verb == Verb::write &&
              readers_[operation.variable].overlapped(from, victim.end, index));
    });
  }

 private:
  [[nodiscard]] Instant start(const Transaction& transaction, const Operation& operation) const {
    return rival_ == Rival::live ? operation.invoked : transaction.begin;
  }

  const History& history_;
  Rival rival_;
  std::vector<Claims> readers_;
  std::vector<Claims> writers_;
};

Violation blame_abort(const History& history, TxIndex victim, const char* although) {
  Violation violation{history.name_of(victim) + " was aborted, although " + although + ".", {victim}};
  const Transaction& aborted = history.transactions[victim];
  constexpr std::size_t kBystandersShown = 4;
  for (TxIndex index = 0; index < history.transactions.size(); ++index) {
    const Transaction& other = history.transactions[index];
    if (index != victim && other.begin < aborted.end && aborted.begin < other.end &&
        violation.involved.size() <= kBystandersShown) {
      violation.involved.push_back(index);
    }
  }
  return violation;
}

}  // namespace

std::optional<Violation> unjustified_abort(const History& history, Property property) {
  std::optional<Conflicts> conflicts;
  const auto conflicts_with = [&](TxIndex victim, Rival rival) {
    if (!conflicts) conflicts.emplace(history, rival);
    return conflicts->involve(victim);
  };
  for (TxIndex index = 0; index < history.transactions.size(); ++index) {
    const Transaction& transaction = history.transactions[index];
    if (transaction.outcome != Outcome::aborted) continue;
    if (property == Property::progressiveness) {
      if (conflicts_with(index, Rival::live)) continue;
      return blame_abort(history, index, "it never conflicted with a transaction that was live at the time");
    }
    if (property == Property::write_only_commits) {
      if (transaction.writes && !transaction.reads) return blame_abort(history, index, "it only writes");
    } else if (!transaction.writes) {
      return blame_abort(history, index, "it only reads");
    } else if (property == Property::mv_permissiveness && !conflicts_with(index, Rival::concurrent_updater)) {
      return blame_abort(history, index, "it conflicted with no concurrent update transaction");
    }
  }
  return std::nullopt;
}

}  // namespace stmexp::check
