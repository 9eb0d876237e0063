#include <stmexp/experiments/files/profiles/latency_matrix.hpp>
#include <stmexp/experiments/files/text/text_file.hpp>

#include "fuzz/fuzz.hpp"

namespace stmexp::fuzz {

void imported_matrix(std::string_view bytes) {
  const LatencyMatrix matrix = parse_latency_matrix(decode_text(bytes, "f"), "f");
  std::vector<Cpu> cpus;
  for (unsigned cpu = 0; cpu < matrix.size(); ++cpu) {
    require(matrix[cpu].size() == cpu);
    cpus.push_back({cpu, cpu, cpu / 3, cpu / 3, cpu / 2});
  }
  for (const double latency : import_latencies(topology_of(cpus), matrix, "f").latencies.update)
    require(latency > 0);
}

}  // namespace stmexp::fuzz

using stmexp::fuzz::imported_matrix;
STMEXP_FUZZ_TARGET(imported_matrix)
