#include <stmexp/experiments/cli/manual.hpp>

#include <algorithm>

#include <stmexp/experiments/cli/commands.hpp>
#include <stmexp/experiments/files/text/strings.hpp>
#include <stmexp/experiments/files/text/table.hpp>
#include <stmexp/experiments/run/keys.hpp>

namespace stmexp {
namespace {

constexpr const char* kSummary =
    "measure, model and check software transactional memory protocols and clocks";
constexpr const char* kExitStatuses =
    "0 success, 1 a failed point or a violation, 2 bad input, 130 interrupted.";

bool is_positional(const CommandOption& option) {
  return !option.name.starts_with('-');
}

std::string option_syntax(const CommandOption& option) {
  if (is_positional(option)) return option.value_name.empty() ? option.name : option.value_name;
  return option.value_name.empty() ? option.name : option.name + " " + option.value_name;
}

std::string usage_line(const Command& command) {
  std::string line = "stmexp " + command.name;
  std::string rest;
  bool has_optional = false;
  for (const CommandOption& option : command.options) {
    if (!option.required && !is_positional(option)) {
      has_optional = true;
      continue;
    }
    const std::string syntax = option_syntax(option) + (option.repeated ? "..." : "");
    (option.verbatim ? rest : line) += option.required ? " " + syntax : " [" + syntax + "]";
  }
  return line + (has_optional ? " [OPTIONS]" : "") + rest;
}

std::string roff(std::string_view text) {
  std::string escaped = "\\&";
  for (const char letter : text) {
    escaped += letter == '\\' ? "\\e" : letter == '-' ? "\\-" : letter == '\n' ? " " : std::string(1, letter);
  }
  return escaped + "\n";
}

std::string completion_case(const std::string& pattern, const std::vector<std::string>& words) {
  return "    " + pattern + ") words=" + shell_word(join(without_repeats(words), " ")) + " ;;\n";
}

std::string option_value_cases(const Registry& registry) {
  std::vector<std::string> protocols, clocks, keys, machines = built_in_machine_names();
  machines.emplace_back(kNativeMachine);
  for (const ProtocolEntry& protocol : registry.protocols()) protocols.push_back(protocol.info.name);
  for (const ClockEntry& clock : registry.clocks()) clocks.push_back(clock.info.name);
  for (const auto& [key, value] : runner_defaults()) keys.push_back(key + "=");
  for (const ParameterSpec* spec : all_parameters(registry)) keys.push_back(spec->key + "=");
  return completion_case("--protocol", protocols) + completion_case("--clock", clocks) +
         completion_case("--machine", machines) + completion_case("--set", keys) +
         completion_case("--placement", {kPlacementNames.begin(), kPlacementNames.end()}) +
         completion_case("--criterion", {kPropertyNames.begin(), kPropertyNames.end()}) +
         completion_case("list", list_topics());
}

}  // namespace

std::string program_help(const std::vector<Command>& commands) {
  TextTable table;
  for (const Command& command : commands) table.add_row({command.name, command.description});
  return std::string("stmexp: ") + kSummary + "\n\nUsage: stmexp COMMAND [OPTIONS]\n\nCommands:\n" +
         table.text("  ") +
         "\nStart with `stmexp run experiments/clock_wall.ini`. `stmexp COMMAND --help` describes a "
         "command,\n" +
         "and `stmexp --version` names this build.\n\nExit status: " + kExitStatuses + "\n";
}

std::string command_help(const Command& command) {
  TextTable table;
  for (const CommandOption& option : command.options)
    table.add_row({option_syntax(option), option.description});
  table.add_row({"-h, --help", "Print this help"});
  return command.description + "\n\nUsage: " + usage_line(command) + "\n\n" + table.text("  ");
}

std::string man_page(const std::vector<Command>& commands, const std::string& version) {
  std::string page = ".TH STMEXP 1 \"\" \"stmexp " + version + "\" \"User Commands\"\n.SH NAME\nstmexp \\- " +
                     kSummary + "\n.SH SYNOPSIS\n.nf\n";
  for (const Command& command : commands) page += roff(usage_line(command));
  page += roff("stmexp --help | --version") + ".fi\n.SH COMMANDS\n";
  for (const Command& command : commands) {
    page += ".SS " + command.name + "\n" + roff(command.description);
    for (const CommandOption& option : command.options) {
      page += ".TP\n.B " + roff(option_syntax(option)) + roff(option.description);
    }
  }
  return page + ".SH EXIT STATUS\n" + roff(kExitStatuses) + ".SH EXAMPLES\n.nf\n" +
         roff("stmexp run clock_wall.ini") +
         roff("stmexp run clock_wall.ini --set bank.locality=0.5,1.0 --dry-run") + ".fi\n";
}

std::string bash_completion(const std::vector<Command>& commands, const Registry& registry) {
  std::vector<std::string> names = {"--help", "--version"};
  std::string option_cases;
  for (const Command& command : commands) {
    names.push_back(command.name);
    std::vector<std::string> options = {"--help"};
    for (const CommandOption& option : command.options) {
      if (!is_positional(option)) options.push_back(option.name);
    }
    option_cases += completion_case(command.name + ":-*", options);
  }
  return "# bash completion for stmexp\n"
         "_stmexp() {\n"
         "  local current=${COMP_WORDS[COMP_CWORD]} words=\n"
         "  case ${COMP_WORDS[COMP_CWORD - 1]} in\n" +
         option_value_cases(registry) +
         "  esac\n"
         "  case ${COMP_WORDS[1]}:$current in\n" +
         option_cases +
         "  esac\n"
         "  if [ \"$COMP_CWORD\" -eq 1 ]; then words=" +
         shell_word(join(names, " ")) +
         "; fi\n"
         "  mapfile -t COMPREPLY < <(compgen -W \"$words\" -- \"$current\")\n"
         "  if [[ ${COMPREPLY[0]-} == *= ]]; then compopt -o nospace 2>/dev/null; fi\n"
         "}\n"
         "complete -o default -F _stmexp stmexp\n";
}

}  // namespace stmexp
