#include <stmexp/experiments/check/campaign.hpp>

#include <algorithm>
#include <mutex>

#include <oneapi/tbb/parallel_for.h>

#include <stmexp/experiments/check/history/timeline.hpp>
#include <stmexp/experiments/check/litmus.hpp>
#include <stmexp/experiments/check/recorded.hpp>
#include <stmexp/experiments/check/subjects.hpp>

namespace stmexp::check {
namespace {

Verdict open_verdict(const Subject& subject, const Campaign& campaign) {
  if (campaign.criteria != Properties{}) return {subject, campaign.criteria, campaign.criteria};
  return {subject, subject.claims(), all_properties()};
}

Finding finding_from(Counterexample found) {
  return {std::move(found.breach), thread_timeline(found.history), std::move(found.scenario),
          std::move(found.schedule)};
}

class Exploration {
 public:
  Exploration(const Campaign& campaign, Verdict& verdict)
      : campaign_(campaign),
        verdict_(verdict),
        explorer_(verdict.subject),
        open_(verdict.judged),
        random_(campaign.seed) {}

  std::vector<Counterexample> run() {
    if (campaign_.program) {
      explore_given_program();
    } else {
      if (campaign_.litmus) exhaust_each(litmus_scenarios(), campaign_.schedules * 6 / 10);
      explore_generated_programs();
    }
    std::sort(found_.begin(), found_.end(), [](const Counterexample& a, const Counterexample& b) {
      return a.breach.property < b.breach.property;
    });
    return std::move(found_);
  }

 private:
  [[nodiscard]] std::uint64_t left_of(std::uint64_t budget) const {
    return open_ == Properties{} ? 0 : budget - std::min(budget, verdict_.effort.schedules);
  }

  void explore_given_program() {
    std::vector<Litmus> scenarios;
    for (const Hints hints : {Hints::accurate, Hints::none, Hints::wrong}) {
      for (const Seating seating : {Seating::apart, Seating::paired}) {
        if (campaign_.hints.value_or(hints) == hints && campaign_.seating.value_or(seating) == seating) {
          scenarios.push_back({{*campaign_.program, hints, seating}});
        }
      }
    }
    // A search that is cut short has spent all on few preemptions, so the rest goes to random schedules.
    const std::vector<Scenario> unfinished =
        exhaust_each(scenarios, campaign_.schedules - campaign_.schedules / 4);
    const std::uint64_t rest = left_of(campaign_.schedules);
    for (const Scenario& scenario : unfinished) sample(scenario, rest / unfinished.size());
  }

  void explore_generated_programs() {
    constexpr std::uint64_t kSchedulesPerSample = 40;
    const std::uint64_t until = campaign_.schedules - left_of(campaign_.schedules) / 2;
    while (left_of(until) > 0) exhaust({random_scenario({2, 2 + below(random_, 2), 2, 3})}, left_of(until));
    while (left_of(campaign_.schedules) > 0) {
      const Scenario scenario = random_scenario({2 + below(random_, 3), 2 + below(random_, 4), 3, 4});
      sample(scenario, std::min(kSchedulesPerSample, left_of(campaign_.schedules)));
      ++verdict_.effort.sampled;
    }
  }

  Scenario random_scenario(const ProgramShape& shape) {
    const bool accurate = below(random_, 2) == 0 || common(open_, kSafetyCriteria) == Properties{};
    return {random_program(shape, random_),
            accurate ? Hints::accurate : static_cast<Hints>(1 + below(random_, 2)),
            static_cast<Seating>(below(random_, 2))};
  }

  /// Each may take up to twice its share of what is left. Returns those for which that was too little.
  std::vector<Scenario> exhaust_each(const std::vector<Litmus>& scenarios, std::uint64_t budget) {
    std::vector<Scenario> unfinished;
    for (std::size_t index = 0; index < scenarios.size() && left_of(budget) > 0; ++index) {
      const std::uint64_t share = 2 * left_of(budget) / (scenarios.size() - index + 1);
      if (!exhaust(scenarios[index], std::max<std::uint64_t>(share, 1)))
        unfinished.push_back(scenarios[index].scenario);
    }
    return unfinished;
  }

  bool exhaust(const Litmus& litmus, std::uint64_t schedules) {
    const auto& [scenario, extra_preemptions] = litmus;
    Search search = explorer_.exhaust(adapted(scenario), criteria_for(scenario),
                                      campaign_.bound + extra_preemptions, schedules);
    const bool exhausted = search.exhausted;
    ++(exhausted ? verdict_.effort.exhausted : verdict_.effort.cut_short);
    absorb(std::move(search));
    return exhausted;
  }

  void sample(const Scenario& scenario, std::uint64_t schedules) {
    if (left_of(campaign_.schedules) == 0) return;
    absorb(
        explorer_.sample(adapted(scenario), criteria_for(scenario), campaign_.bound + 2, schedules, random_));
  }

  [[nodiscard]] Scenario adapted(Scenario scenario) const {
    if (verdict_.subject.has(ProtocolTrait::single_thread))
      scenario.program = on_one_thread(scenario.program);
    scenario.hints = campaign_.hints.value_or(scenario.hints);
    scenario.seating = campaign_.seating.value_or(scenario.seating);
    return scenario;
  }

  [[nodiscard]] Properties criteria_for(const Scenario& scenario) const {
    return scenario.hints == Hints::accurate || campaign_.hints ? open_ : common(open_, kSafetyCriteria);
  }

  void absorb(Search search) {
    verdict_.effort.schedules += search.schedules;
    for (Counterexample& found : search.counterexamples) {
      open_ = found.breach.property ? without(open_, {*found.breach.property}) : Properties{};
      found_.push_back(std::move(found));
    }
  }

  const Campaign& campaign_;
  Verdict& verdict_;
  Explorer explorer_;
  Properties open_;  ///< not yet refuted; none after a failed run
  std::vector<Counterexample> found_;
  Random random_;
};

using Counterexamples = std::vector<std::vector<Counterexample>>;  // by subject

// Shrinking can cost more than finding, so it is spent on what gets printed, and most on failures.
void add_findings(const std::vector<Subject>& subjects, const Counterexamples& all, std::size_t index,
                  const Campaign& campaign, Verdict& verdict) {
  constexpr std::uint64_t kMostSchedules = 3000;
  const std::uint64_t fewer_schedules = std::min(campaign.schedules / 20, kMostSchedules);
  for (Counterexample found : all[index]) {
    const auto property = found.breach.property;
    const auto same = [&](const Counterexample& other) { return other.breach.property == property; };
    bool first = true;
    for (std::size_t earlier = 0; earlier < index && first; ++earlier) {
      first = std::none_of(all[earlier].begin(), all[earlier].end(), same) ||
              !alike(subjects[earlier], subjects[index]);
    }
    if (first) {
      Explorer explorer(verdict.subject);
      found = shrink(explorer, std::move(found),
                     !property || verdict.required.has(*property) ? kMostSchedules : fewer_schedules);
    }
    verdict.findings.push_back(finding_from(std::move(found)));
  }
}

/// Returns false if the threads hang.
bool judge_real_threads(Verdict& verdict, const Campaign& campaign) {
  // Only what is required is judged, so that a passing check prints the same every time.
  const Properties criteria = without(verdict.required, kAccessCriteria);
  const auto history =
      record_history(verdict.subject, {.transactions = campaign.transactions, .seed = campaign.seed});
  if (!history) {
    verdict.findings.push_back({{std::nullopt, {"On real threads, no transaction ended for a minute."}}, ""});
    return false;
  }
  verdict.effort.transactions = history->transactions.size();
  if (verdict.subject.has(ProtocolTrait::native_only)) verdict.judged = criteria;
  for (Breach& breach : judge(*history, criteria)) {
    std::string listing = transaction_listing(*history, breach.violation.involved);
    verdict.findings.push_back({std::move(breach), std::move(listing)});
  }
  return true;
}

}  // namespace

Effort& Effort::operator+=(const Effort& other) {
  schedules += other.schedules;
  exhausted += other.exhausted;
  cut_short += other.cut_short;
  sampled += other.sampled;
  transactions += other.transactions;
  return *this;
}

const Finding* Verdict::find(std::optional<Property> property) const {
  const auto found = std::find_if(findings.begin(), findings.end(), [&](const Finding& finding) {
    return finding.breach.property == property;
  });
  return found == findings.end() ? nullptr : &*found;
}

bool Verdict::failed() const {
  return std::any_of(findings.begin(), findings.end(),
                     [&](const Finding& finding) { return is_failure(finding); });
}

std::vector<Verdict> run_campaign(const std::vector<Subject>& subjects, const Campaign& campaign,
                                  const std::function<void(double)>& progress) {
  std::vector<Verdict> verdicts;
  verdicts.reserve(subjects.size());
  for (const Subject& subject : subjects) verdicts.push_back(open_verdict(subject, campaign));
  std::mutex progress_mutex;
  double done = 0;
  const auto advance = [&](double weight) {
    const std::scoped_lock lock(progress_mutex);
    done += weight / static_cast<double>(subjects.size());
    if (progress) progress(done);
  };

  Counterexamples found(subjects.size());
  const auto in_parallel = [&](double weight, auto work) {
    const auto step = [&](std::size_t index) {
      if (!subjects[index].has(ProtocolTrait::native_only)) work(index);
      advance(weight);
    };
    tbb::parallel_for(std::size_t{0}, subjects.size(), step, tbb::simple_partitioner());
  };
  in_parallel(0.8, [&](std::size_t index) { found[index] = Exploration(campaign, verdicts[index]).run(); });
  in_parallel(0.1,
              [&](std::size_t index) { add_findings(subjects, found, index, campaign, verdicts[index]); });

  bool may_record = !campaign.program && campaign.transactions > 0;
  for (Verdict& verdict : verdicts) {
    // What is known to be faulty might take the process down.
    if (may_record && !verdict.failed() && !verdict.subject.has(ProtocolTrait::check_only)) {
      may_record = judge_real_threads(verdict, campaign);
    }
    if (verdict.effort.schedules + verdict.effort.transactions == 0) verdict.judged = {};
    advance(0.1);
  }
  return verdicts;
}

Verdict replay_schedule(const Subject& subject, const Campaign& campaign, const Schedule& schedule,
                        std::string& timeline) {
  Verdict verdict = open_verdict(subject, campaign);
  Explorer explorer(subject);
  Search search = explorer.replay({*campaign.program, campaign.hints.value_or(Hints::accurate),
                                   campaign.seating.value_or(Seating::apart)},
                                  verdict.judged, schedule);
  verdict.effort.schedules = search.schedules;
  for (Counterexample& found : search.counterexamples)
    verdict.findings.push_back(finding_from(std::move(found)));
  timeline = thread_timeline(explorer.history());
  return verdict;
}

}  // namespace stmexp::check
