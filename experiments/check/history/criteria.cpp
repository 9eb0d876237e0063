#include <stmexp/experiments/check/history/criteria.hpp>

#include <stmexp/experiments/check/history/progress.hpp>
#include <stmexp/experiments/check/history/snapshots.hpp>

namespace stmexp::check {
namespace {

template <class Predicate>
Properties properties_where(Predicate wanted) {
  Properties result;
  for (std::size_t index = 0; index < kPropertyNames.size(); ++index) {
    result.add(static_cast<Property>(index), wanted(static_cast<Property>(index)));
  }
  return result;
}

class SafetyJudge {
 public:
  explicit SafetyJudge(const History& history) : history_(history), flow_(history) {}

  std::optional<Violation> judge(Property criterion) {
    const auto& impossible = criterion == Property::strict_serializability ? flow_.impossible_committed_read()
                                                                           : flow_.impossible_read();
    if (impossible) return impossible;
    auto violation = judge_under(stated_version_keys(history_, flow_), criterion);
    if (!violation || history_.version_order != VersionOrder::unknown) return violation;
    if (!orders_) orders_ = serializable_version_keys(history_, flow_);
    for (const auto& keys : *orders_) {
      violation = judge_under(keys, criterion);
      if (!violation) break;
    }
    return violation;
  }

 private:
  [[nodiscard]] std::optional<Violation> judge_under(const std::vector<std::uint64_t>& keys,
                                                     Property criterion) const {
    using Scope = PrecedenceGraph::Scope;
    const VersionChains chains(history_, flow_, keys);
    const PrecedenceGraph graph(history_, flow_, chains,
                                criterion == Property::opacity ? Scope::all : Scope::committed);
    auto violation = graph.cycle();
    if (violation || criterion != Property::sser_plus) return violation;
    return unexcused_snapshot(history_, flow_, chains, graph);
  }

  const History& history_;
  Dataflow flow_;
  std::optional<std::vector<std::vector<std::uint64_t>>> orders_;
};

}  // namespace

std::vector<Property> members(Properties properties) {
  std::vector<Property> result;
  for (std::size_t index = 0; index < kPropertyNames.size(); ++index) {
    if (properties.has(static_cast<Property>(index))) result.push_back(static_cast<Property>(index));
  }
  return result;
}

Properties all_properties() {
  return properties_where([](Property) { return true; });
}

Properties common(Properties first, Properties second) {
  return properties_where([&](Property property) { return first.has(property) && second.has(property); });
}

Properties without(Properties properties, Properties removed) {
  return properties_where(
      [&](Property property) { return properties.has(property) && !removed.has(property); });
}

std::string name_of(Property property) {
  return std::string(kPropertyNames[static_cast<std::size_t>(property)]);
}

std::vector<Breach> judge(const History& history, Properties criteria) {
  std::vector<Breach> breaches;
  if (const auto safety = members(common(criteria, kSafetyCriteria)); !safety.empty()) {
    SafetyJudge safety_judge(history);
    // Each implies those after it.
    for (const Property criterion : safety) {
      auto violation = safety_judge.judge(criterion);
      if (!violation) break;
      breaches.push_back({criterion, std::move(*violation)});
    }
  }
  for (const Property criterion : members(common(criteria, kProgressCriteria))) {
    if (auto violation = unjustified_abort(history, criterion)) {
      breaches.push_back({criterion, std::move(*violation)});
    }
  }
  return breaches;
}

}  // namespace stmexp::check
