// Results made up from a formula, whose walls and causes are therefore known.
#pragma once

#include <functional>
#include <map>

#include <stmexp/experiments/files/results/results.hpp>
#include <stmexp/experiments/files/text/numbers.hpp>

namespace stmexp::testing {

using Cells = std::map<std::string, std::string>;
/// Counts for each commit, by column.
using Rates = std::map<std::string, double>;

inline Rates misses(double clock, double metadata, double data) {
  return {{"coherence_misses", clock + metadata + data},
          {"remote_misses", 0},
          {"misses_clock", clock},
          {"misses_metadata", metadata},
          {"misses_data", data},
          {"misses_other", 0}};
}

/// From nanoseconds.
inline Rates times(double clock, double metadata, double data, double waiting = 0) {
  return {{"seconds_clock", clock * 1e-9},
          {"seconds_metadata", metadata * 1e-9},
          {"seconds_data", data * 1e-9},
          {"seconds_other", 0},
          {"seconds_waiting", waiting * 1e-9}};
}

inline Rates with(Rates rates, const Rates& more) {
  for (const auto& [column, rate] : more) rates[column] = rate;
  return rates;
}

inline const Cells& on_hardware() {
  static const Cells cells = {{"machine", "native"}, {"source", "measured"}};
  return cells;
}

class Synthetic {
 public:
  Synthetic() : Synthetic(std::vector<std::string>{"bank.locality"}) {}
  explicit Synthetic(const std::vector<std::string>& parameters) {
    results.manifest.name = "synthetic";
    results.columns = result_columns(
        parameters, {"cpu_seconds", "involuntary_switches", "PAPI_TOT_CYC", "seconds_privatization"});
    row_columns_ = std::make_shared<const Columns>(results.columns);
    line_columns_ = std::make_shared<const Columns>(results.hot_line_columns());
  }

  /// A row of one second for each throughput.
  void point(double threads, const std::vector<double>& throughputs, const Rates& rates = {},
             Cells cells = {}) {
    cells.emplace("threads", format_number(threads));
    for (std::size_t repetition = 0; repetition < throughputs.size(); ++repetition) {
      cells["repetition"] = std::to_string(repetition);
      cells["throughput"] = cells["commits"] = format_number(throughputs[repetition]);
      for (const auto& [column, rate] : rates) cells[column] = format_number(rate * throughputs[repetition]);
      results.rows.push_back(row_of(row_columns_, cells));
    }
  }

  /// At 1 to 48 threads. The rates hold from 2 threads on, and are 0 at one.
  void curve(const std::function<double(double threads)>& throughput, const Rates& rates = {},
             const Cells& cells = {}) {
    Rates alone = rates;
    for (auto& [column, rate] : alone) rate = 0;
    for (const double threads : {1, 2, 6, 12, 18, 24, 30, 36, 42, 48}) {
      point(threads, {throughput(threads)}, threads == 1 ? alone : rates, cells);
    }
  }

  void hot_line(Cells cells) {
    cells.insert({{"threads", "48"}, {"repetition", "0"}});
    results.hot_lines.push_back(row_of(line_columns_, cells));
  }

  /// Sockets of one node each, filled in order.
  void machine(const std::string& name, const char* source, unsigned sockets, unsigned cores_each) {
    const std::string cores = std::to_string(sockets * cores_each);
    std::string cpus;
    for (unsigned cpu = 0; cpu < sockets * cores_each; ++cpu) {
      const std::string socket = std::to_string(cpu / cores_each);
      cpus.append(cpu == 0 ? "[" : ",").append("{\"core\":").append(std::to_string(cpu));
      cpus.append(",\"package\":").append(socket).append(",\"numa_node\":").append(socket).append("}");
    }
    results.manifest.machines.push_back(
        {name,
         source,
         name,
         {{"compact", "{\"packages\":" + std::to_string(sockets) + ",\"cores\":" + cores +
                          ",\"pus\":" + cores + ",\"cpus\":" + cpus + "],\"threads\":" + cpus +
                          R"(],"clocks":{"global":[{"numa_node":0}]}})"}}});
  }

  /// The host `native`, with one thread on each core in order. `place` gives a core's further members.
  void host(unsigned cores, const std::function<std::string(unsigned core)>& place,
            const std::string& facts = "null") {
    std::string cpus;
    for (unsigned core = 0; core < cores; ++core) {
      cpus.append(core == 0 ? "[" : ",")
          .append("{\"core\":")
          .append(std::to_string(core))
          .append(",")
          .append(place(core))
          .append("}");
    }
    const std::string count = std::to_string(cores);
    results.manifest.machines.push_back(
        {"native",
         "measured",
         "native",
         {{"compact", "{\"cores\":" + count + ",\"pus\":" + count + ",\"cpus\":" + cpus +
                          "],\"threads\":" + cpus + "]}"}},
         facts});
  }

  Results results;

 private:
  static Row row_of(const std::shared_ptr<const Columns>& columns, Cells cells) {
    cells.insert({{"machine", "big"},
                  {"source", "modelled"},
                  {"workload", "bank"},
                  {"protocol", "sser"},
                  {"clock", "global"},
                  {"placement", "compact"},
                  {"seed", "1"},
                  {"status", "ok"},
                  {"seconds", "1"},
                  {"aborts", "0"},
                  {"aborts_read_locked", "0"},
                  {"validated_reads", "0"}});
    std::vector<std::string> values;
    for (const std::string& name : columns->names()) values.push_back(cells[name]);
    return {columns, values};
  }

  std::shared_ptr<const Columns> row_columns_;
  std::shared_ptr<const Columns> line_columns_;
};

inline double linear(double threads) {
  return 1e7 * threads;
}

inline double flat_from_12(double threads) {
  return linear(std::min(threads, 12.0));
}

}  // namespace stmexp::testing
