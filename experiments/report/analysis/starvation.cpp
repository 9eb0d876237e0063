#include <stmexp/experiments/report/analysis/starvation.hpp>

#include <fmt/core.h>

#include <stmexp/experiments/files/text/strings.hpp>
#include <stmexp/experiments/report/analysis/wording.hpp>

namespace stmexp::analysis {
namespace {

/// On a scale from 0, where one thread does all the work, to 1, where all do the same.
constexpr double kLeastEvenness = 0.5;
/// With fewer commits for each thread, an uneven share is that of a short window.
constexpr double kFewestCommits = 100;
/// Of the window; with less processor time, it is the scheduler that starves threads.
constexpr double kFullCpuShare = 0.9;
constexpr double kStarvingAbortsPerCommit = 10;
/// A kind of transaction starves below this share of its best rate, if the other keeps half of its own.
constexpr double kStarvingRate = 0.1;
constexpr double kStarvingRun = 1000;

/// The read-only transactions of a point, or the others; rates are per second.
struct Progress {
  double commits = 0;
  double aborts = 0;

  Progress(const Sample& sample, bool read_only) {
    const auto of_kind = [&](const Row& row, const char* all, const char* of_readers) {
      const double readers = row.number(of_readers).value_or(0);
      return (read_only ? readers : row.number(all).value_or(0) - readers) /
             row.number("seconds").value_or(1) / static_cast<double>(sample.rows.size());
    };
    for (const Row* row : sample.rows) {
      commits += of_kind(*row, "commits", "read_only_commits");
      aborts += of_kind(*row, "aborts", "read_only_aborts");
    }
  }

  [[nodiscard]] bool keeps_aborting(double seconds) const {
    return aborts >= kStarvingAbortsPerCommit * std::max(commits, 1 / seconds);
  }
};

std::string starving_kind(const Series& curve, const Sample& point, bool read_only) {
  const double seconds = point.row().number("seconds").value_or(1);
  const Progress own(point, read_only);
  const Progress others(point, !read_only);
  // Where both kinds suffer alike, the throughput shows it.
  if (others.commits == 0 || others.keeps_aborting(seconds)) return "";
  const std::string who = read_only ? "read-only transactions" : "writers";
  if (own.keeps_aborting(seconds)) {
    return own.commits == 0
               ? who + " keep aborting and none commits"
               : fmt::format("{} abort {} times for each commit", who, rounded(own.aborts / own.commits));
  }
  for (const Sample* earlier : curve) {
    if (earlier == &point) break;
    const double before = Progress(*earlier, read_only).commits;
    const double others_before = Progress(*earlier, !read_only).commits;
    if (own.commits < kStarvingRate * before && others_before > 0 && others.commits >= others_before / 2) {
      return fmt::format("{} commit {} times a second, against {} at {}", who, with_prefix(own.commits),
                         with_prefix(before), threads_text(earlier->threads));
    }
  }
  return "";
}

std::vector<std::string> symptoms_at(const Series& curve, const Sample& point) {
  std::vector<std::string> symptoms;
  const Estimate fairness = estimate(point.values("fairness"));
  const double busy = fairness.median * point.threads;
  // Threads that only audit commit less often by design.
  const bool alike = point.row().number("bank.auditors").value_or(0) == 0;
  const double seconds = estimate(point.values("seconds")).median;
  const Estimate cpu = estimate(point.values("cpu_seconds"));
  const bool telling = point.throughput.median * seconds >= kFewestCommits * point.threads &&
                       (cpu.count == 0 || cpu.median >= kFullCpuShare * point.threads * seconds);
  if (alike && telling && fairness.count > 0 && point.threads > 1 &&
      (busy - 1) / (point.threads - 1) < kLeastEvenness) {
    symptoms.push_back(
        fmt::format("commits are shared as if {} of the threads did all the work (fairness {:.2f} over {})",
                    rounded(busy), fairness.median, time_text(seconds)));
  }
  if (point.row().number("read_only_commits") && point.row().number("read_only_aborts")) {
    for (const bool read_only : {true, false}) {
      if (std::string kind = starving_kind(curve, point, read_only); !kind.empty())
        symptoms.push_back(std::move(kind));
    }
  }
  if (const double run = estimate(point.values("most_aborts_in_a_row")).median; run >= kStarvingRun) {
    symptoms.push_back(fmt::format("one transaction aborts {:.0f} times in a row", run));
  }
  return symptoms;
}

}  // namespace

std::string starvation_clause(const Series& curve) {
  for (auto point = curve.rbegin(); point != curve.rend(); ++point) {
    const std::vector<std::string> symptoms = symptoms_at(curve, **point);
    if (!symptoms.empty())
      return fmt::format("at {}, {}", threads_text((*point)->threads), join(symptoms, ", and "));
  }
  return "";
}

}  // namespace stmexp::analysis
