#include <stmexp/experiments/cli/program.hpp>

#include <sys/auxv.h>

#include <csignal>
#include <iostream>

#include <stmexp/experiments/cli/build_facts.hpp>
#include <stmexp/experiments/cli/command_line.hpp>
#include <stmexp/experiments/cli/commands.hpp>
#include <stmexp/experiments/cli/manual.hpp>
#include <stmexp/experiments/cli/plugin.hpp>
#include <stmexp/experiments/files/text/strings.hpp>
#include <stmexp/experiments/run/program/workload.hpp>
#include <stmexp/perf/latency.hpp>
#include <stmexp/perf/model/model_source.hpp>
#include <stmexp/perf/roles_source.hpp>

namespace stmexp {
namespace {

std::string version_text() {
  const std::string commit = *kBuildCommit == '\0' ? "" : std::string("commit ") + kBuildCommit + ", ";
  return std::string("stmexp ") + kBuildVersion + " (" + commit + kBuildCompiler + ")\n";
}

std::filesystem::path own_path(const char* first_argument) {
  // Where the loader was run by name, as by a bundle's launcher, it is what the kernel takes for the program.
  if (getauxval(AT_BASE) == 0) return first_argument;
  std::error_code no_proc;
  const std::filesystem::path path = std::filesystem::read_symlink("/proc/self/exe", no_proc);
  return no_proc ? first_argument : path;
}

int dispatch(const Context& context, const std::vector<std::string>& words) {
  const std::vector<Command> commands = all_commands(context);
  const auto print = [](const std::string& text) {
    std::cout << text;
    return kExitSuccess;
  };
  if (words.empty()) {
    std::cerr << program_help(commands);
    return kExitBadInput;
  }
  const bool asks_for_help = words[0] == "--help" || words[0] == "-h" || words[0] == "help";
  if (asks_for_help && words.size() == 1) return print(program_help(commands));
  if (words[0] == "--version" || words[0] == "-V") return print(version_text());
  // These two serve packaging, so the help leaves them out.
  if (words[0] == "man") return print(man_page(commands, kBuildVersion));
  if (words[0] == "completion") return print(bash_completion(commands, context.catalog.registry));

  std::vector<std::string> names;
  for (const Command& command : commands) {
    names.push_back(command.name);
    if (command.name != words[asks_for_help ? 1 : 0]) continue;
    const auto arguments =
        asks_for_help ? std::nullopt : parse_arguments(command, {words.begin() + 1, words.end()});
    return arguments ? command.run(*arguments) : print(command_help(command));
  }
  throw InputError(unknown_name("command", words[asks_for_help ? 1 : 0], names));
}

}  // namespace

int run_program(int argc, char** argv, const std::function<void(Registry&)>& add_parts) {
  // A write past `ulimit -f` then fails with a message, like one to a full disk.
  std::signal(SIGXFSZ, SIG_IGN);
  try {
    Context context;
    add_parts(context.catalog.registry);
    perf::add_builtin_sources(context.catalog.counters);
    context.catalog.counters.add(perf::make_roles_source());
    context.catalog.counters.add(perf::make_latency_source());
    context.catalog.counters.add(model::make_model_source());
    Plugin::add_all(context.catalog.registry, context.catalog.counters);
    program::add_workload_to(context.catalog.registry);
    context.program = own_path(argv[0]);
    const std::vector<std::string> words(argv + 1, argv + argc);
    context.command = "stmexp";
    for (const std::string& word : words) context.command += " " + shell_word(word);

    const int status = dispatch(context, words);
    if (!std::cout.flush()) throw std::runtime_error("cannot write to standard output");
    return status;
  } catch (const InputError& error) {
    std::cerr << "stmexp: " << error.what() << '\n';
    return kExitBadInput;
  } catch (const std::bad_alloc&) {
    std::cerr << "stmexp: out of memory\n";
  } catch (const std::exception& error) {
    std::cerr << "stmexp: " << error.what() << '\n';
  }
  return kExitFailure;
}

}  // namespace stmexp
