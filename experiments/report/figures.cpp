#include <stmexp/experiments/report/figures.hpp>

#include <fcntl.h>
#include <fmt/core.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <fstream>
#include <optional>
#include <set>

#include <stmexp/experiments/files/results/durable_file.hpp>
#include <stmexp/experiments/files/text/strings.hpp>
#include <stmexp/experiments/report/gnuplot_script.hpp>

namespace stmexp::report {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kMostFigurePanels = 50;

/// Safe in a path, a script and a LaTeX document, and not among `taken`.
std::string file_stem(const Panel& panel, std::set<std::string>& taken) {
  std::string words = fs::path(panel.machine).stem().string() + ' ' + panel.settings;
  if (panel.axis != "threads") words += " by " + panel.axis;
  std::string stem;
  for (const char letter : lower_case(words)) {
    const bool plain = (letter >= 'a' && letter <= 'z') || (letter >= '0' && letter <= '9');
    if (plain || !(stem.empty() || stem.ends_with('-'))) stem += plain ? letter : '-';
  }
  stem.resize(std::min<std::size_t>(stem.size(), 120));
  if (stem.ends_with('-')) stem.pop_back();
  std::string unique = stem;
  for (int copy = 2; !taken.insert(unique).second; ++copy) unique = fmt::format("{}-{}", stem, copy);
  return unique;
}

void remove_earlier_figures(const fs::path& folder) {
  std::vector<fs::path> scripts;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
    if (entry.path().extension() != ".gp") continue;
    std::string heading;
    std::getline(std::ifstream(entry.path()), heading);
    if (heading == script_heading(entry.path().stem())) scripts.push_back(entry.path());
  }
  for (fs::path& script : scripts) {
    for (const char* extension : {".svg", ".pdf", ".dat", ".gp"})
      fs::remove(script.replace_extension(extension));
  }
}

/// One process draws them all, since finding fonts takes it longer than drawing. Returns what went wrong.
std::optional<std::string> run_gnuplot(const fs::path& folder, const std::vector<Figure>& figures) {
  std::vector<std::string> words = {"gnuplot", "--default-settings"};
  for (const Figure& figure : figures) words.push_back(figure.name + ".gp");
  std::vector<char*> arguments;
  arguments.reserve(words.size() + 1);
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addchdir_np(&actions, folder.c_str());
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_adddup2(&actions, STDERR_FILENO, STDOUT_FILENO);
  pid_t child = 0;
  const int error = posix_spawnp(&child, "gnuplot", &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) {
    return fmt::format(
        "gnuplot cannot be run ({}), so figures/ has only scripts and data; install gnuplot-nox "
        "and run `stmexp report` on the folder",
        std::strerror(error));
  }
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  if (status == 0) return std::nullopt;
  return "gnuplot failed, so figures/ lacks some of its SVG and PDF files";
}

}  // namespace

std::vector<std::string> write_figures(const analysis::Analysis& analysis, const std::vector<Panel>& panels,
                                       const fs::path& folder) {
  std::vector<std::string> warnings;
  std::vector<Figure> figures;
  std::set<std::string> stems;
  for (const Panel& panel : panels) {
    if (stems.size() == kMostFigurePanels) {
      warnings.push_back(fmt::format("figures/ has the first {} of {} charts", stems.size(), panels.size()));
      break;
    }
    const std::string stem = file_stem(panel, stems);
    const analysis::HardwareFacts& machine = analysis.machine(panel.machine);
    figures.push_back(line_figure("throughput-" + stem, panel, throughput_chart(panel, machine)));
    if (auto chart = misses_chart(panel, machine))
      figures.push_back(line_figure("misses-" + stem, panel, *chart));
    if (auto chart = roles_chart(panel)) figures.push_back(bar_figure("roles-" + stem, panel, *chart));
    if (auto chart = time_chart(panel)) figures.push_back(bar_figure("time-" + stem, panel, *chart));
    if (auto chart = aborts_chart(panel)) figures.push_back(bar_figure("aborts-" + stem, panel, *chart));
  }

  fs::create_directories(folder);
  remove_earlier_figures(folder);
  for (const Figure& figure : figures) {
    replace_file(folder / (figure.name + ".dat"), figure.data);
    replace_file(folder / (figure.name + ".gp"), figure.script);
  }
  if (figures.empty()) return warnings;
  if (auto problem = run_gnuplot(folder, figures)) warnings.push_back(std::move(*problem));
  return warnings;
}

}  // namespace stmexp::report
