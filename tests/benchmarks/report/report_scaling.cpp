// Reporting on 100,000 rows should take at most 15 times as long as on 10,000, whatever the sweep's shape.
#include <fmt/core.h>
#include <unistd.h>

#include <chrono>
#include <cstdlib>
#include <sstream>

#include <stmexp/experiments/report/writer.hpp>

#include "experiments/report/analysis/synthetic.hpp"

namespace {

using namespace stmexp;

struct Shape {
  const char* name;
  int threads;
  int repetitions;
};

double seconds_to_report(const Shape& shape, int rows) {
  testing::Synthetic sweep;
  for (int point = 0; point < rows / shape.repetitions; ++point) {
    const int threads = 1 + point % shape.threads;
    const int curve = point / shape.threads;
    sweep.point(threads, std::vector<double>(shape.repetitions, testing::flat_from_12(threads)),
                testing::misses(2, 1, 0),
                {{"clock", std::to_string(curve % 5)}, {"bank.locality", fmt::format("0.{:06}", curve / 5)}});
  }
  const auto folder = std::filesystem::temp_directory_path() / fmt::format("stmexp-report-{}", getpid());
  write_results(sweep.results, folder);
  std::ostringstream summary;
  const auto start = std::chrono::steady_clock::now();
  write_report(folder, summary);
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
  remove_all(folder);
  return elapsed.count();
}

}  // namespace

int main() {
  // gnuplot draws a bounded number of figures, so its time would flatter the ratio.
  setenv("PATH", "/nonexistent", 1);
  bool met = true;
  for (const Shape& shape :
       {Shape{"many curves", 20, 1}, Shape{"one long parameter", 1, 1}, Shape{"many repetitions", 20, 100}}) {
    const double small = seconds_to_report(shape, 10'000);
    const double large = seconds_to_report(shape, 100'000);
    fmt::print("{}: {:.2f} s for 10,000 rows, {:.2f} s for 100,000: {:.1f} times\n", shape.name, small, large,
               large / small);
    met = met && large <= 15 * small;
  }
  return met ? 0 : 1;
}
