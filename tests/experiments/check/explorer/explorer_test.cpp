#include <stmexp/experiments/check/explorer/explorer.hpp>

#include <map>
#include <set>

#include <gmock/gmock.h>

#include <stmexp/experiments/check/explorer/schedule_tree.hpp>
#include <stmexp/experiments/check/history/timeline.hpp>
#include <stmexp/experiments/check/subjects.hpp>
#include <stmexp/experiments/cli/builtins/builtins.hpp>
#include <stmexp/experiments/files/text/input_error.hpp>

namespace stmexp::check {
namespace {

Subject builtin(const std::string& protocol, const std::string& clock) {
  static const Registry registry = [] {
    Registry all;
    add_builtins(all);
    return all;
  }();
  return select_subjects(registry, {.protocol = protocol, .clock = clock, .defaults_only = true}).front();
}

/// For each result (who read from whom, and who aborted), the real-time orders that it was seen with.
using Behaviours = std::map<std::string, std::set<std::set<std::pair<int, int>>>>;

void note_behaviour(const Execution& execution, Behaviours& behaviours) {
  const auto& transactions = execution.history().transactions;
  std::vector<int> ids;
  std::array<int, kMaxThreads> attempts{};
  std::map<Word, int> writers;
  for (std::size_t index = 0; index < execution.program_transactions(); ++index) {
    const Transaction& transaction = transactions[index];
    ids.push_back(100 * static_cast<int>(transaction.thread) + ++attempts[transaction.thread]);
    for (const Operation& operation : transaction.operations) {
      if (operation.verb == Verb::write) writers[operation.value] = ids.back();
    }
  }
  std::map<int, std::string> results;
  std::set<std::pair<int, int>> order;
  for (std::size_t index = 0; index < ids.size(); ++index) {
    std::string& result = results[ids[index]] = transactions[index].committed() ? "commit" : "abort";
    for (const Operation& operation : transactions[index].operations)
      result += " " + std::to_string(writers[operation.value]);
    for (std::size_t later = 0; later < ids.size(); ++later) {
      if (transactions[index].end < transactions[later].begin) order.emplace(ids[index], ids[later]);
    }
  }
  std::string key;
  for (const auto& [id, result] : results) key += std::to_string(id) + " " + result + "; ";
  behaviours[key].insert(order);
}

/// Tries every thread at every step.
std::uint64_t enumerate_naively(Execution& execution, Schedule schedule, unsigned preemptions,
                                Behaviours& seen) {
  FollowSchedule policy(schedule);
  execution.run(policy);
  note_behaviour(execution, seen);
  const std::vector<Step> steps(execution.steps().begin(), execution.steps().end());
  std::uint64_t runs = 1;
  for (std::uint32_t index = schedule.empty() ? 0 : schedule.back().step + 1; index < steps.size(); ++index) {
    const unsigned cost = steps[index].handover ? 0 : 1;
    for (unsigned thread = 0; thread < kMaxThreads && cost <= preemptions; ++thread) {
      if (thread == steps[index].thread || (steps[index].runnable & only(thread)) == 0) continue;
      schedule.push_back({index, thread});
      runs += enumerate_naively(execution, schedule, preemptions - cost, seen);
      schedule.pop_back();
    }
  }
  return runs;
}

TEST(ScheduleTree, SkipsOnlySchedulesThatShowNothingNew) {
  struct Case {
    const char* protocol;
    const char* clock;
    const char* program;
    unsigned bound;
  };
  for (const Case& each : {Case{"sser", "none", "wz, wx wy | rz rx ry", 2},
                           {"sser", "per-process", "wx, rx wy | ry wx", 2},
                           {"tl2", "real-time", "rx wy | ry wx", 3},
                           {"tl2", "global", "rx | wx | rx wy", 2},
                           {"lsa", "global", "wx wy, wx | rx ry", 2},
                           {"permi", "none", "rx wy | wx", 2},
                           {"imbs-raynal", "none", "rx, wy | ry wx", 2},
                           {"tlrw", "none", "rx wy | ry wx", 2}}) {
    SCOPED_TRACE(std::string(each.protocol) + ": " + each.program);
    const Subject subject = builtin(each.protocol, each.clock);
    const Scenario scenario{parse_program(each.program)};
    Execution execution(subject);
    execution.load(scenario);
    Behaviours all;
    const std::uint64_t naive_runs = enumerate_naively(execution, {}, each.bound, all);

    Behaviours reduced;
    std::uint64_t runs = 0;
    Footprints footprints;
    ScheduleTree tree(footprints, each.bound, naive_runs);
    while (const auto next = tree.next()) {
      FollowSchedule policy(next->schedule);
      execution.run(policy);
      note_behaviour(execution, reduced);
      tree.expand(execution);
      runs += next->repeated ? 0 : 1;
    }
    EXPECT_LT(runs, naive_runs);
    EXPECT_GT(all.size(), 2);
    for (const auto& [result, orders] : all) {
      for (const auto& order : orders) {
        const auto& found = reduced[result];
        ASSERT_TRUE(std::any_of(found.begin(), found.end(), [&](const auto& stricter) {
          return std::includes(stricter.begin(), stricter.end(), order.begin(), order.end());
        })) << result;
      }
    }
  }
}

TEST(Explorer, WithoutPreemptionsRunsEachOrderOfTheThreads) {
  const Subject subject = builtin("tl2", "global");
  const Search search = Explorer(subject).exhaust({parse_program("wx | wx | rx | rx")}, kOpaque, 0, 1000);
  EXPECT_EQ(search.schedules, 24);
  EXPECT_TRUE(search.exhausted);
}

TEST(Explorer, SaysWhetherThatWasAll) {
  const Subject subject = builtin("sser", "global");
  Explorer explorer(subject);
  const Scenario scenario{parse_program("wx wy | rx ry")};
  const Search whole = explorer.exhaust(scenario, kOpaque, 2, 100'000);
  EXPECT_TRUE(whole.exhausted);
  EXPECT_TRUE(explorer.exhaust(scenario, kOpaque, 2, whole.schedules).exhausted);
  const Search cut = explorer.exhaust(scenario, kOpaque, 2, whole.schedules - 1);
  EXPECT_FALSE(cut.exhausted);
  EXPECT_EQ(cut.schedules, whole.schedules - 1);
}

TEST(Explorer, RandomSchedulesFindWhatShrinksAndReplays) {
  const Subject subject = builtin("sser-as-printed", "global");
  Explorer explorer(subject);
  Random random;
  const Search search =
      explorer.sample({parse_program("ra, wx wy wb | wz, rb rx ry | rc wa"), Hints::none, Seating::paired},
                      {Property::sser_plus}, 3, 50'000, random);
  ASSERT_EQ(search.counterexamples.size(), 1);
  const Counterexample small = shrink(explorer, search.counterexamples[0], 3000);
  EXPECT_LE(small.scenario.program.text().size(), std::string("wx wy | wz | rx ry").size())
      << small.scenario.program.text();
  EXPECT_EQ(small.scenario.hints, Hints::accurate);

  const Search again =
      explorer.replay(small.scenario, {Property::sser_plus}, parse_schedule(schedule_text(small.schedule)));
  ASSERT_EQ(again.counterexamples.size(), 1);
  EXPECT_EQ(thread_timeline(again.counterexamples[0].history), thread_timeline(small.history));
  EXPECT_THROW(explorer.replay(small.scenario, kOpaque, {{5000, 1}}), InputError);
}

TEST(Explorer, AnUpgradeIsNoForcedAbort) {
  const Subject subject = builtin("jvstm", "global");
  Explorer explorer(subject);
  EXPECT_TRUE(
      explorer.replay({parse_program("wx"), Hints::wrong}, kProgressCriteria, {}).counterexamples.empty());
  EXPECT_EQ(explorer.history().transactions.at(0).outcome, Outcome::withdrawn);
  EXPECT_EQ(explorer.history().transactions.at(1).outcome, Outcome::committed);
}

TEST(Interleaver, AWaiterIsWokenWheneverTheWriteComes) {
  for (std::uint32_t step = 0; step < 4; ++step) {
    Interleaver interleaver;
    interleaver.reset(Seating::apart, 100);
    Word& flag = interleaver.memory().isolated_word("flag");
    Word& other = interleaver.memory().isolated_word("other");
    const Schedule schedule{{step, 1}};
    FollowSchedule policy(schedule);
    unsigned turns = 0;
    interleaver.run(only(0) | only(1), policy, [&](unsigned thread) {
      const ObservedMemory memory(interleaver.thread(thread));
      if (thread == 1) {
        memory.store(flag, 1, relaxed, Role::data);
        memory.store(other, 0, relaxed, Role::data);
        return;
      }
      for (unsigned unused = 0;
           memory.load(flag, relaxed, Role::data) + memory.load(other, relaxed, Role::data) == 0; ++turns) {
        memory.spin(unused);
      }
    });
    EXPECT_EQ(interleaver.failure(), std::nullopt);
    EXPECT_EQ(turns, step == 0 ? 0 : 1);
    // It blocks only if the write has not come by the end of its turn.
    const auto& steps = interleaver.steps();
    EXPECT_EQ(std::count_if(steps.begin(), steps.end(), [](const Step& s) { return s.word == nullptr; }),
              step < 2 ? 0 : 1);
  }
}

TEST(Interleaver, TimeAdvancesRepeatsAndDiffersWithinTheSkew) {
  Interleaver interleaver;
  interleaver.reset(Seating::apart, 100);
  Interleaver::Thread& behind = interleaver.thread(0);
  const Time first = behind.now();
  EXPECT_EQ(behind.now(), first);
  EXPECT_EQ(interleaver.thread(1).now(), first + 1 + behind.time_scale().skew);
  behind.delay(10);
  EXPECT_EQ(behind.now(), first + 11);
}

}  // namespace
}  // namespace stmexp::check
