#include <stmexp/experiments/cli/slurm.hpp>

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <cstring>
#include <system_error>

#include <stmexp/experiments/files/results/durable_file.hpp>
#include <stmexp/experiments/files/text/numbers.hpp>
#include <stmexp/experiments/files/text/strings.hpp>

namespace stmexp {
namespace {

struct SlurmReply {
  int spawn_error = 0;
  bool succeeded = false;
  std::string printed = {};
};

SlurmReply call_slurm(std::vector<std::string> words, bool show_errors) {
  std::vector<char*> argv;
  argv.reserve(words.size() + 1);
  for (std::string& word : words) argv.push_back(word.data());
  argv.push_back(nullptr);
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0)
    throw std::system_error(errno, std::generic_category(), "cannot run " + words.front());
  const Descriptor output(ends[0]);
  posix_spawn_file_actions_t actions;
  ::posix_spawn_file_actions_init(&actions);
  ::posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
  if (!show_errors) ::posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
  pid_t process = 0;
  SlurmReply reply{::posix_spawnp(&process, argv[0], &actions, nullptr, argv.data(), environ)};
  ::posix_spawn_file_actions_destroy(&actions);
  ::close(ends[1]);
  if (reply.spawn_error != 0) return reply;
  for (char letter = 0; ::read(output.get(), &letter, 1) == 1;) reply.printed += letter;
  int status = 0;
  ::waitpid(process, &status, 0);
  reply.succeeded = status == 0;
  return reply;
}

/// `scontrol show config` has lines of `Key = value`, and a value may be a list of `key=value`.
std::optional<double> slurm_setting(const std::string& config, std::string_view key) {
  const std::size_t start = config.find(key);
  if (start == std::string::npos) return std::nullopt;
  const std::string line = config.substr(start, config.find_first_of(",\n", start) - start);
  return to_number(trim(std::string_view(line).substr(line.find('=') + 1)));
}

}  // namespace

SbatchEnd call_sbatch(std::vector<std::string> words) {
  const SlurmReply reply = call_slurm(std::move(words), true);
  if (reply.spawn_error != 0) {
    throw InputError(std::string("cannot run sbatch (") + std::strerror(reply.spawn_error) +
                     "); submit from a machine with Slurm, or run each part with `stmexp run --shard I/N`");
  }
  // A site's filter may print first; the last line is "JOB" or "JOB;CLUSTER".
  const std::string_view job = split(split(trim(reply.printed), '\n').back(), ';').front();
  return {reply.succeeded, to_number(job) ? std::string(job) : ""};
}

void check_array_limit(unsigned shards, const std::vector<std::string>& sbatch_words) {
  const auto names_cluster = [](const std::string& word) {
    return word.starts_with("-M") || word.starts_with("--cluster=") || word.starts_with("--clusters");
  };
  if (std::any_of(sbatch_words.begin(), sbatch_words.end(), names_cluster) ||
      std::getenv("SBATCH_CLUSTERS") != nullptr) {
    return;
  }
  const std::string config = lower_case(call_slurm({"scontrol", "show", "config"}, false).printed);
  const auto refuse_above = [&](double most, const std::string& setting) {
    if (shards <= most) return;
    const std::string remedy =
        most < 1 ? "run each part with `stmexp run --shard I/N`" : "give at most " + format_number(most);
    throw InputError({"--shards"}, "this cluster takes no job array of " + counted(shards, "task") + " (" +
                                       setting + "); " + remedy);
  };
  const std::optional<double> size = slurm_setting(config, "maxarraysize");
  const std::optional<double> tasks = slurm_setting(config, "max_array_tasks");
  // Indexes stay below MaxArraySize, and shards count from 1.
  if (tasks && (!size || *tasks < *size - 1))
    refuse_above(*tasks, "max_array_tasks is " + format_number(*tasks));
  if (size) refuse_above(*size - 1, "MaxArraySize is " + format_number(*size));
}

}  // namespace stmexp
