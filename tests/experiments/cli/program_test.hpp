// Runs the real program, in a scratch folder.
#pragma once

#include <gmock/gmock.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <thread>

#include <stmexp/experiments/files/results/results.hpp>
#include <stmexp/experiments/files/text/strings.hpp>

#include "experiments/files/text/text_support.hpp"

namespace stmexp::testing_cli {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;
using testing_text::content_of;

/// Twelve modelled rows that take a moment each.
inline constexpr const char* kModelledSweep =
    "[sweep]\nmachine = opteron-48\nclock = global, none\nthreads = 1, 2, 7\n"
    "[bank]\naccounts = 64\nlocality = 0.5, 1\n[model]\nduration = 20us\n";

struct Ended {
  int status = 0;  ///< as a shell reports it
  std::string out;
  std::string err;
};

class ProgramTest : public ::testing::Test {
 protected:
  // Whatever outlives the program becomes a child of the test, where it can be seen.
  ProgramTest() { ::prctl(PR_SET_CHILD_SUBREAPER, 1); }

  /// In `command`, `stmexp` and `troubled` are the program without and with the test plug-in.
  [[nodiscard]] pid_t start(const std::string& command) const {
    // Without gnuplot on the path, reports skip their figures, which have tests of their own.
    const std::string script = "cd " + shell_word(scratch_.path().string()) +
                               "; exec >out.$$ 2>err.$$; ulimit -c 0\n" + "stmexp() { PATH=/none exec " +
                               shell_word(STMEXP_PROGRAM) + " \"$@\"; }\n" + "troubled() { PATH=/none exec " +
                               shell_word(STMEXP_TROUBLE_PROGRAM) + " \"$@\"; }\n" + command;
    const pid_t process = ::fork();
    if (process != 0) return process;
    ::prctl(PR_SET_PDEATHSIG, SIGKILL);
    ::execlp("bash", "bash", "-c", script.c_str(), nullptr);
    ::_exit(127);
  }

  [[nodiscard]] Ended finish(pid_t process) const {
    int status = 0;
    ::waitpid(process, &status, 0);
    return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status),
            content_of(scratch_ / ("out." + std::to_string(process))),
            content_of(scratch_ / ("err." + std::to_string(process)))};
  }

  /// Runs the command and expects the status.
  Ended run(const std::string& command, int status = 0) const {
    Ended ended = finish(start(command));
    EXPECT_EQ(ended.status, status) << command << '\n' << ended.err;
    return ended;
  }

  template <class Condition>
  [[nodiscard]] static bool eventually(Condition condition) {
    for (int attempt = 0; attempt < 120'000; ++attempt) {
      if (condition()) return true;
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    return false;
  }

  [[nodiscard]] static bool no_process_left() {
    pid_t reaped = 0;
    while ((reaped = ::waitpid(-1, nullptr, WNOHANG)) > 0) {
    }
    return reaped < 0;
  }

  [[nodiscard]] std::size_t rows_on_disk(const std::string& folder) const {
    const std::string text = content_of(scratch_ / (folder + "/results.csv"));
    return std::max<std::size_t>(1, static_cast<std::size_t>(std::count(text.begin(), text.end(), '\n'))) - 1;
  }

  [[nodiscard]] std::vector<std::string> column(const std::string& folder, const std::string& name) const {
    std::vector<std::string> cells;
    for (const Row& row : read_results(scratch_ / folder).rows) cells.emplace_back(row.text(name));
    return cells;
  }

  /// The rows and the hot lines, byte for byte.
  [[nodiscard]] std::string tables(const std::string& folder) const {
    EXPECT_GT(rows_on_disk(folder), 0U);
    return content_of(scratch_ / (folder + "/results.csv")) +
           content_of(scratch_ / (folder + "/hot_lines.csv"));
  }

  testing_text::Scratch scratch_;
  const std::string modelled_ = scratch_.write("m.ini", kModelledSweep);
};

}  // namespace stmexp::testing_cli
