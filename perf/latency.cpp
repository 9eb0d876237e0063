#include <stmexp/perf/latency.hpp>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include <boost/histogram/axis/regular.hpp>

namespace stmexp::perf {
namespace {

namespace axis = boost::histogram::axis;

const auto& latency_bins() {
  static const axis::regular<double, axis::transform::log, axis::null_type> bins(2900, 1e-9, 3600);
  return bins;
}

class LatencySource final : public CounterSource {
 public:
  [[nodiscard]] CounterSourceInfo info() const override {
    return {kLatencyEvent,
            "The time of each transaction",
            {{kLatencyEvent,
              "the median, 99th percentile and longest time to commit; takes a window of its own"}}};
  }

  [[nodiscard]] std::vector<Counter> plan(const std::vector<std::string>& /*events*/) const override {
    std::vector<Counter> counters;
    for (const char* column : {"latency_p50", "latency_p99", "latency_max"}) {
      counters.push_back(
          {.column = column, .event = "the time counter, read around each transaction", .perturbs = true});
    }
    return counters;
  }

  [[nodiscard]] std::unique_ptr<Meter> open(const std::vector<Counter>& /*counters*/) const override {
    throw std::runtime_error("this workload's transactions cannot be timed one by one");
  }
};

}  // namespace

LatencyHistogram::LatencyHistogram() : counts_(static_cast<std::size_t>(latency_bins().size())) {}

void LatencyHistogram::add(double seconds) {
  ++counts_[static_cast<std::size_t>(
      std::clamp(latency_bins().index(seconds), 0, latency_bins().size() - 1))];
  ++total_;
  add_unfinished(seconds);
}

void LatencyHistogram::add_unfinished(double seconds) {
  longest_ = std::max(longest_, seconds);
}

LatencyHistogram& LatencyHistogram::operator+=(const LatencyHistogram& other) {
  for (std::size_t bin = 0; bin < counts_.size(); ++bin) counts_[bin] += other.counts_[bin];
  total_ += other.total_;
  add_unfinished(other.longest_);
  return *this;
}

double LatencyHistogram::quantile(double share) const {
  const auto rank = static_cast<std::uint64_t>(std::ceil(share * static_cast<double>(total_)));
  std::size_t bin = 0;
  for (std::uint64_t seen = counts_[0]; seen < rank;) seen += counts_[++bin];
  // Whole picoseconds, so that a modelled row does not depend on the last bits of the host's logarithm.
  return std::min(longest_, std::round(latency_bins().value(static_cast<double>(bin) + 0.5) * 1e12) / 1e12);
}

std::map<std::string, double> LatencyHistogram::columns() const {
  std::map<std::string, double> columns;
  if (total_ > 0) columns = {{"latency_p50", quantile(0.5)}, {"latency_p99", quantile(0.99)}};
  if (longest_ > 0) columns["latency_max"] = longest_;
  return columns;
}

std::shared_ptr<const CounterSource> make_latency_source() {
  return std::make_shared<LatencySource>();
}

}  // namespace stmexp::perf
