#include <stmexp/experiments/run/native/tally.hpp>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include <stmexp/experiments/files/text/strings.hpp>

namespace stmexp::native {

template <class Action>
void PassMeters::attempt(std::size_t batch, Action action) {
  try {
    action();
  } catch (const std::runtime_error& error) {
    meters_[batch].reset();
    for (const perf::Counter& counter : batches_[batch].counters) tally_.lost[counter.column] = error.what();
  }
}

PassMeters::PassMeters(const std::vector<perf::CounterBatch>& batches, Tally& tally)
    : batches_(batches), tally_(tally), meters_(batches.size()) {
  for (std::size_t batch = 0; batch < batches.size(); ++batch) {
    attempt(batch, [&] { meters_[batch] = batches[batch].source->open(batches[batch].counters); });
  }
}

void PassMeters::start() {
  // The first source, PAPI, starts last and stops first, so that it does not count the others.
  for (std::size_t batch = meters_.size(); batch-- > 0;) {
    if (meters_[batch]) attempt(batch, [&] { meters_[batch]->start(); });
  }
}

void PassMeters::stop() {
  for (std::size_t batch = 0; batch < meters_.size(); ++batch) {
    if (!meters_[batch]) continue;
    attempt(batch, [&] {
      const std::vector<double> values = meters_[batch]->stop();
      const std::vector<perf::Counter>& counters = batches_[batch].counters;
      if (values.size() != counters.size() ||
          !std::all_of(values.begin(), values.end(), [](double value) { return std::isfinite(value); })) {
        throw std::runtime_error("its source did not give one finite value for each counter");
      }
      for (std::size_t index = 0; index < values.size(); ++index) {
        tally_.counters[counters[index].column] += values[index];
        if (!counters[index].part_of.empty())
          tally_.part_of[counters[index].column] = counters[index].part_of;
      }
    });
  }
}

namespace {

Tally sum_workers(const std::vector<Tally>& workers) {
  Tally sum{Instant::max(), Instant::min(), {}, {}, {}};
  for (const Tally& worker : workers) {
    sum.begin = std::min(sum.begin, worker.begin);
    sum.end = std::max(sum.end, worker.end);
    sum.statistics += worker.statistics;
    if (worker.latencies) (sum.latencies ? *sum.latencies : sum.latencies.emplace()) += *worker.latencies;
    for (const auto& [column, value] : worker.counters) sum.counters[column] += value;
    sum.lost.insert(worker.lost.begin(), worker.lost.end());
    sum.part_of.insert(worker.part_of.begin(), worker.part_of.end());
  }
  return sum;
}

/// Sampling slows the workers and so changes how they contend. Only its proportions are kept.
void divide_wholes(const std::map<std::string, std::string>& part_of, std::map<std::string, double>& counters,
                   std::map<std::string, std::string>& lost) {
  std::map<std::string, double> totals;
  for (const auto& [part, whole] : part_of) totals[whole] += counters.contains(part) ? counters.at(part) : 0;
  for (const auto& [part, whole] : part_of) {
    if (lost.contains(part)) continue;
    if (lost.contains(whole) || !counters.contains(whole)) {
      lost.emplace(part, lost.contains(whole) ? lost.at(whole) : whole + " was not counted");
    } else if (totals[whole] > 0) {
      counters[part] *= counters[whole] / totals[whole];
    } else if (counters[whole] != 0) {
      lost.emplace(part, "there were too few " + whole + " to take a sample");
    }
  }
}

}  // namespace

Measurement sum_tallies(const std::vector<std::vector<Tally>>& tallies) {
  const Tally first = sum_workers(tallies.front());
  Measurement measurement;
  measurement.seconds = std::chrono::duration<double>(first.end - first.begin).count();
  measurement.counters = first.counters;
  std::vector<Statistics> by_worker;
  for (const Tally& worker : tallies.front()) by_worker.push_back(worker.statistics);
  measurement.add_up(by_worker);

  std::map<std::string, std::string> lost = first.lost;
  std::map<std::string, std::string> part_of = first.part_of;
  for (std::size_t pass = 1; pass < tallies.size(); ++pass) {
    const Tally later = sum_workers(tallies[pass]);
    lost.insert(later.lost.begin(), later.lost.end());
    if (later.latencies) measurement.counters.merge(later.latencies->columns());
    part_of.insert(later.part_of.begin(), later.part_of.end());
    for (const auto& [column, value] : later.counters) {
      if (later.part_of.contains(column)) {
        measurement.counters[column] += value;
        continue;
      }
      if (later.statistics.commits == 0 || first.statistics.commits == 0) {
        lost.emplace(column, "a pass committed nothing, so their counts cannot be related");
        continue;
      }
      measurement.counters[column] += value * static_cast<double>(first.statistics.commits) /
                                      static_cast<double>(later.statistics.commits);
    }
  }

  divide_wholes(part_of, measurement.counters, lost);

  // A sum that lacks one worker or one of its events would be too low without showing it.
  std::map<std::string, std::vector<std::string>> columns_by_reason;
  for (const auto& [column, reason] : lost) {
    measurement.counters.erase(column);
    columns_by_reason[reason].push_back(column);
  }
  for (const auto& [reason, columns] : columns_by_reason) {
    measurement.warnings.push_back("some native rows leave " + join(columns) + " empty: " + reason);
  }
  return measurement;
}

}  // namespace stmexp::native
