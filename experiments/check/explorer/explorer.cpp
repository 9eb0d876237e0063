#include <stmexp/experiments/check/explorer/explorer.hpp>

#include <algorithm>
#include <unordered_set>

#include <fmt/core.h>

#include <stmexp/experiments/check/explorer/access_criteria.hpp>
#include <stmexp/experiments/check/explorer/schedule_tree.hpp>
#include <stmexp/experiments/files/text/input_error.hpp>

namespace stmexp::check {
namespace {

/// Runs the runnable thread of highest priority. At a few random steps, and whenever it waits, the running
/// thread drops below all others.
class RandomPriorities final : public Policy {
 public:
  RandomPriorities(Random& random, unsigned changes, std::size_t expected_steps) {
    for (std::int64_t& priority : priorities_) priority = below(random, 1U << 30);
    for (unsigned change = 0; change < changes; ++change) changes_.push_back(below(random, expected_steps));
    std::sort(changes_.rbegin(), changes_.rend());
  }

  unsigned pick(std::uint32_t step, unsigned previous, ThreadSet runnable, bool handover) override {
    const bool change = !changes_.empty() && changes_.back() <= step;
    if (change) changes_.pop_back();
    if (!change && !handover) return previous;
    if (step > 0) priorities_[previous] = --lowest_;
    unsigned best = default_thread(previous, runnable, true);
    for (unsigned thread = 0; thread < kMaxThreads; ++thread) {
      if ((runnable & only(thread)) != 0 && priorities_[thread] > priorities_[best]) best = thread;
    }
    return best;
  }

 private:
  std::array<std::int64_t, kMaxThreads> priorities_{};
  std::int64_t lowest_ = 0;
  std::vector<std::uint32_t> changes_;
};

std::uint64_t fingerprint(const History& history) {
  std::uint64_t hash = 0;
  const auto mix = [&](std::uint64_t value) {
    hash = (hash ^ value) * 0x9E3779B97F4A7C15U;
    hash ^= hash >> 29;
  };
  for (const Transaction& transaction : history.transactions) {
    mix(transaction.begin << 32 | transaction.thread << 2 | static_cast<unsigned>(transaction.outcome));
    mix(transaction.commit_call << 32 | transaction.end);
    for (const Operation& operation : transaction.operations) {
      mix(operation.returned << 32 | operation.invoked);
      mix(operation.value);
    }
  }
  return hash;
}

}  // namespace

struct Explorer::State {
  explicit State(const Subject& subject) : execution(subject) {}

  void start(const Scenario& searched, Properties wanted) {
    scenario = &searched;
    criteria = wanted;
    search = {};
    judged.clear();
    execution.load(searched);
  }

  /// Returns whether the search should go on.
  bool judge_run() {
    ++search.schedules;
    if (execution.failure()) {
      add({std::nullopt, {*execution.failure()}});
      return false;
    }
    const Properties before = criteria;
    // Many schedules give the same history.
    if (judged.insert(fingerprint(execution.history())).second) {
      for (Breach& breach : judge(execution.history(), criteria)) add(std::move(breach));
    }
    for (const auto& [property, find] : {std::pair{Property::strict_dap, &disjoint_contention},
                                         std::pair{Property::invisible_reads, &visible_read}}) {
      if (!criteria.has(property)) continue;
      if (auto violation = find(execution)) add({property, std::move(*violation)});
    }
    return criteria == before || criteria != Properties{};
  }

  void add(Breach breach) {
    if (breach.property) criteria = without(criteria, {*breach.property});
    History history = execution.history();
    // The last, lone transaction is shown only where it matters.
    const auto& involved = breach.violation.involved;
    const std::size_t of_program = execution.program_transactions();
    if (breach.property &&
        std::all_of(involved.begin(), involved.end(), [&](TxIndex index) { return index < of_program; })) {
      history.transactions.resize(of_program);
    }
    search.counterexamples.push_back(
        {std::move(breach), *scenario, schedule_of(execution.steps()), std::move(history)});
  }

  Execution execution;
  Footprints footprints;
  const Scenario* scenario = nullptr;
  Properties criteria;
  Search search;
  std::unordered_set<std::uint64_t> judged;
};

Explorer::Explorer(const Subject& subject) : state_(std::make_unique<State>(subject)) {}
Explorer::~Explorer() = default;

const History& Explorer::history() const {
  return state_->execution.history();
}

Search Explorer::exhaust(const Scenario& scenario, Properties criteria, unsigned bound,
                         std::uint64_t max_schedules) {
  State& state = *state_;
  state.start(scenario, criteria);
  ScheduleTree tree(state.footprints, bound, max_schedules);
  while (const auto next = tree.next()) {
    if (!next->repeated && state.search.schedules == max_schedules) return std::move(state.search);
    FollowSchedule policy(next->schedule);
    state.execution.run(policy);
    if (!next->repeated && !state.judge_run()) return std::move(state.search);
    if (!policy.unused().empty()) {
      state.add({std::nullopt,
                 {"The same schedule gave two different runs: the protocol or the clock depends on something "
                  "outside the seam, such as a static variable or a heap address."}});
      return std::move(state.search);
    }
    tree.expand(state.execution);
  }
  state.search.exhausted = !tree.truncated();
  return std::move(state.search);
}

Search Explorer::sample(const Scenario& scenario, Properties criteria, unsigned changes,
                        std::uint64_t schedules, Random& random) {
  State& state = *state_;
  state.start(scenario, criteria);
  for (std::size_t steps = 0; state.search.schedules < schedules; steps = state.execution.steps().size()) {
    // The first run measures the length.
    RandomPriorities policy(random, steps == 0 ? 0 : 1 + below(random, changes), steps);
    state.execution.run(policy);
    if (!state.judge_run()) break;
  }
  return std::move(state.search);
}

Search Explorer::replay(const Scenario& scenario, Properties criteria, const Schedule& schedule) {
  State& state = *state_;
  state.start(scenario, criteria);
  FollowSchedule policy(schedule);
  state.execution.run(policy);
  if (!policy.unused().empty()) {
    const Switch& unused = policy.unused().front();
    throw InputError({"--replay"},
                     fmt::format("thread {} cannot take step {}; a schedule fits only the program, "
                                 "settings and protocol code that it was found with",
                                 unused.thread, unused.step));
  }
  state.judge_run();
  return std::move(state.search);
}

}  // namespace stmexp::check
