// The criteria straight from their definitions, by search over serial orders and closure of relations.
// Shares nothing with the checkers but the History.
#pragma once

#include <algorithm>
#include <array>
#include <functional>
#include <optional>
#include <vector>

#include <stmexp/experiments/check/history/criteria.hpp>

namespace stmexp::check {

class Oracle {
 public:
  static constexpr std::size_t kMost = 8;  ///< transactions, and variables

  explicit Oracle(const History& history) : history_(history), all_(history.transactions) {}

  [[nodiscard]] bool holds(Property property) const {
    const auto any_order = [](const Order&) { return true; };
    switch (property) {
      case Property::opacity:
        return opaque();
      case Property::strict_serializability:
        return some_order(committed(), kNever, any_order);
      case Property::sser_plus:
        return some_order(committed(), kNever, [&](const Order& order) { return aborts_excused(order); });
      default:
        return std::all_of(all_.begin(), all_.end(), [&](const Transaction& t) {
          return t.outcome != Outcome::aborted || may_abort(t, property);
        });
    }
  }

 private:
  using Order = std::vector<std::size_t>;
  using State = std::array<Word, kMost>;
  using Relation = std::array<std::array<bool, kMost>, kMost>;
  using Accept = std::function<bool(const Order&)>;

  [[nodiscard]] Order committed() const {
    Order result;
    for (std::size_t t = 0; t < all_.size(); ++t) {
      if (all_[t].committed()) result.push_back(t);
    }
    return result;
  }

  /// Every prefix has a serial order of all its transactions. A pending commit counts if it later succeeds.
  [[nodiscard]] bool opaque() const {
    std::vector<Instant> cuts{kNever};
    for (const Transaction& t : all_) {
      for (const Operation& o : t.operations) {
        if (o.verb == Verb::read && o.answered()) cuts.push_back(o.returned + 1);
      }
    }
    return std::all_of(cuts.begin(), cuts.end(), [&](Instant cut) {
      Order begun;
      for (std::size_t t = 0; t < all_.size(); ++t) {
        if (all_[t].begin < cut) begun.push_back(t);
      }
      return some_order(begun, cut, [](const Order&) { return true; });
    });
  }

  static std::optional<Word> last_write(const Transaction& t, std::uint32_t variable) {
    std::optional<Word> value;
    for (const Operation& o : t.operations) {
      if (o.verb == Verb::write && o.variable == variable && o.answered()) value = o.value;
    }
    return value;
  }

  [[nodiscard]] bool must_precede(const Transaction& a, const Transaction& b) const {
    if (a.end < b.begin) return true;
    if (history_.version_order == VersionOrder::unknown || !a.committed() || !b.committed()) return false;
    for (std::uint32_t variable = 0; variable < history_.variables.size(); ++variable) {
      if (a.end < b.end && last_write(a, variable) && last_write(b, variable)) return true;
    }
    return false;
  }

  [[nodiscard]] bool some_order(const Order& left, Instant cut, const Accept& accept, const Order& done = {},
                                const State& state = {}) const {
    if (left.empty()) return accept(done);
    for (const std::size_t next : left) {
      const Transaction& t = all_[next];
      if (std::any_of(left.begin(), left.end(),
                      [&](std::size_t other) { return must_precede(all_[other], t); }))
        continue;
      State after = state;
      bool legal = true;
      for (const Operation& o : t.operations) {
        if (o.returned >= cut) continue;
        if (o.verb == Verb::write) after[o.variable] = o.value;
        legal = legal && after[o.variable] == o.value;
      }
      if (!legal) continue;
      Order rest = left;
      std::erase(rest, next);
      Order longer = done;
      longer.push_back(next);
      if (some_order(rest, cut, accept, longer, t.committed() && t.commit_call < cut ? after : state))
        return true;
    }
    return false;
  }

  static void close(Relation& relation) {
    for (std::size_t via = 0; via < kMost; ++via) {
      for (auto& row : relation) {
        for (std::size_t to = 0; row[via] && to < kMost; ++to) row[to] = row[to] || relation[via][to];
      }
    }
  }

  [[nodiscard]] std::optional<std::size_t> writer_of(const Operation& read) const {
    for (const std::size_t t : committed()) {
      if (last_write(all_[t], read.variable) == read.value) return t;
    }
    return std::nullopt;
  }

  /// `order` is a serial order of the committed transactions, and so gives the version order.
  [[nodiscard]] bool aborts_excused(const Order& order) const {
    Relation depends{};
    Relation through_data{};
    for (std::size_t t = 0; t < all_.size(); ++t) {
      through_data[t][t] = true;
      for (const std::size_t other : order) depends[t][other] = all_[other].end < all_[t].begin;
      for (const Operation& o : all_[t].operations) {
        const auto source = o.verb == Verb::read && o.answered() ? writer_of(o) : std::nullopt;
        if (source && *source != t) depends[t][*source] = through_data[t][*source] = true;
        for (auto other = order.begin(); o.verb == Verb::write && all_[t].committed() && *other != t;
             ++other) {
          if (last_write(all_[*other], o.variable)) through_data[t][*other] = true;
        }
      }
    }
    close(depends);
    close(through_data);
    for (std::size_t t = 0; t < all_.size(); ++t) {
      if (!snapshot_acceptable(t, order, depends, through_data)) return false;
    }
    return true;
  }

  [[nodiscard]] bool snapshot_acceptable(std::size_t t, const Order& order, const Relation& depends,
                                         const Relation& through_data) const {
    bool consistent = true;
    bool fair = true;
    Order saw;
    State own{};
    for (const Operation& o : all_[t].operations) {
      if (!o.answered()) continue;
      if (o.verb == Verb::write) {
        own[o.variable] = o.value;
        for (const std::size_t other : order) {
          if (last_write(all_[other], o.variable) && all_[other].commit_call < o.returned)
            saw.push_back(other);
        }
        continue;
      }
      if (own[o.variable] != 0) {
        if (own[o.variable] != o.value) return false;
        continue;
      }
      const auto source = writer_of(o);
      if (o.value != 0 && (!source || o.returned < all_[*source].commit_call)) return false;
      for (auto later = source ? std::find(order.begin(), order.end(), *source) + 1 : order.begin();
           later != order.end(); ++later) {
        if (depends[t][*later] && last_write(all_[*later], o.variable)) consistent = false;
      }
      if (!source) continue;
      for (const std::size_t earlier : saw) {
        if (all_[*source].end > all_[t].begin && !through_data[*source][earlier]) fair = false;
      }
      saw.push_back(*source);
    }
    return all_[t].committed() || consistent || !fair;
  }

  [[nodiscard]] bool may_abort(const Transaction& t, Property property) const {
    if (property == Property::read_only_commits) return t.writes;
    if (property == Property::write_only_commits) return t.reads || !t.writes;
    for (const Transaction& other : all_) {
      for (const Operation& mine : t.operations) {
        for (const Operation& theirs : other.operations) {
          if (&other == &t || mine.variable != theirs.variable) continue;
          if (mine.verb == Verb::read && theirs.verb == Verb::read) continue;
          const Instant first_end = std::min(t.end, other.end);
          if (property == Property::progressiveness
                  ? std::max(mine.invoked, theirs.invoked) < first_end
                  : t.writes && other.writes && std::max(t.begin, other.begin) < first_end) {
            return true;
          }
        }
      }
    }
    return false;
  }

  const History& history_;
  const std::vector<Transaction>& all_;
};

}  // namespace stmexp::check
