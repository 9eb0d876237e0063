// Runs `stmexp` over the scripted kernel, as on a processor that is not at hand.
#pragma once

#include <gmock/gmock.h>
#include <linux/perf_event.h>
#include <sys/wait.h>

#include <map>
#include <nlohmann/json.hpp>

#include <stmexp/experiments/files/results/results.hpp>
#include <stmexp/experiments/files/text/strings.hpp>

#include "experiments/files/text/text_support.hpp"
#include "perf/scripted/signature.hpp"

namespace stmexp::scripted {

using ::testing::AllOf;
using ::testing::HasSubstr;
using ::testing::Not;
using testing_text::content_of;

inline constexpr std::uint32_t kSmallCores = 10;  ///< the type of their PMU
inline constexpr unsigned kThreads = 2;

constexpr std::uint64_t raw(std::uint64_t config, std::uint64_t config1 = 0) {
  return signature(PERF_TYPE_RAW, config, config1);
}

struct Ran {
  std::string printed;
  std::map<std::string, std::string> cells = {};  ///< of the first row
  std::map<std::string, nlohmann::json> columns = {};
  nlohmann::json manifest = {};

  /// For each thread; 0 if the cell is empty.
  [[nodiscard]] std::uint64_t count(const std::string& column) const {
    return cells.at(column).empty() ? 0 : static_cast<std::uint64_t>(std::stod(cells.at(column))) / kThreads;
  }
  [[nodiscard]] std::string event(const std::string& column) const { return columns.at(column).at("event"); }
  [[nodiscard]] std::string note(const std::string& column) const { return columns.at(column).at("note"); }
};

class ScriptedMachine : public ::testing::Test {
 protected:
  ScriptedMachine() {
    scratch_.write("e.ini",
                   "[experiment]\nrepetitions = 1\nduration = 1ms\nwarmup = 0\noversubscribe = true\n"
                   "[sweep]\nprotocol = steady\nworkload = on-clock\nthreads = 2\n");
    add_pmu("cpu", PERF_TYPE_RAW);
    set_model("GenuineIntel", 6, 1);
  }

  void add_pmu(const std::string& name, std::uint32_t type) const {
    scratch_.write(kDevices + name + "/type", std::to_string(type) + "\n");
    scratch_.write(kDevices + name + "/format/offcore_rsp", "config1:0-63\n");
    if (name != "cpu") scratch_.write(kDevices + name + "/cpus", "0\n");
  }

  void make_hybrid() const {
    std::filesystem::remove_all(scratch_ / (kDevices + std::string("cpu")));
    add_pmu("cpu_core", PERF_TYPE_RAW);
    add_pmu("cpu_atom", kSmallCores);
  }

  void set_pmu(const std::string& pmu) { processor_ = "LIBPFM_FORCE_PMU=" + pmu; }

  /// One that libpfm does not know, whatever the host is.
  void set_model(const std::string& vendor, unsigned family, unsigned model) {
    processor_ = "LIBPFM_DISABLED_PMUS=amd64,nhm,wsm,snb,ivb,hsw,bdw,skl,skx,clx,icl,icx,spr,emr,gnr,adl";
    scratch_.write("proc/cpuinfo",
                   "processor\t: 0\nvendor_id\t: " + vendor + "\ncpu family\t: " + std::to_string(family) +
                       "\nmodel\t\t: " + std::to_string(model) + "\nmodel name\t: scripted\n\n");
  }

  /// Returns what it printed. Without gnuplot on the path, reports skip their figures.
  std::string stmexp(const std::string& arguments, int status = 0) const {
    const std::string command = "cd " + shell_word(scratch_.path().string()) + " && env PATH=/none " +
                                processor_ + " " + kernel_ +
                                " SCRIPTED_ROOT=. LD_PRELOAD=" + shell_word(STMEXP_SCRIPTED_KERNEL) + " " +
                                shell_word(STMEXP_STEADY_PROGRAM) + " " + arguments + " >printed 2>&1";
    const int ended = std::system(command.c_str());
    std::string printed = content_of(scratch_ / "printed");
    EXPECT_EQ(WEXITSTATUS(ended), status) << command << '\n' << printed;
    return printed;
  }

  Ran run(const std::string& events, const std::string& more = "") const {
    Ran ran{
        stmexp("run e.ini --force --out r --set " + shell_word("counters.events=" + events) + " " + more)};
    const Results results = read_results(scratch_ / "r");
    for (const std::string& column : results.columns) ran.cells[column] = results.rows.at(0).text(column);
    ran.manifest = nlohmann::json::parse(content_of(scratch_ / "r/manifest.json"));
    for (const nlohmann::json& column : ran.manifest["machines"][0]["counters"])
      ran.columns[column["name"]] = column;
    return ran;
  }

  static constexpr const char* kDevices = "sys/bus/event_source/devices/";
  testing_text::Scratch scratch_;
  std::string processor_;
  std::string kernel_;  ///< settings of the scripted kernel, and other variables
};

}  // namespace stmexp::scripted
