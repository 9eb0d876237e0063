#include <stmexp/experiments/cli/sweep_arguments.hpp>

#include <algorithm>
#include <iostream>

#include <stmexp/experiments/files/text/numbers.hpp>
#include <stmexp/experiments/files/text/strings.hpp>
#include <stmexp/experiments/run/provenance.hpp>

namespace stmexp {
namespace {

constexpr const char* kResultsRoot = "results";
constexpr std::size_t kLongestFolderStem = 64;

std::string find_experiment(const std::filesystem::path& typed, const std::filesystem::path& program) {
  std::error_code error;
  if (std::filesystem::exists(typed, error)) return typed;
  if (typed.has_parent_path() && typed.parent_path() != "experiments") return typed;
  std::vector<std::string> shipped;
  // Installed, and in a build folder of the source tree.
  for (const char* folder : {"share/stmexp/experiments", "experiments"}) {
    for (const auto& entry :
         std::filesystem::directory_iterator(program.parent_path().parent_path() / folder, error)) {
      const std::filesystem::path& path = entry.path();
      if (path.extension() != ".ini") continue;
      shipped.push_back(path.filename());
      if (path.filename() != typed.filename() && path.stem() != typed.filename()) continue;
      std::cerr << "note: using the shipped experiment " << path.string() << '\n';
      return path;
    }
  }
  std::sort(shipped.begin(), shipped.end());
  if (shipped.empty()) return typed;
  throw InputError({typed}, "there is no such file; " +
                                unknown_name("shipped experiment", typed.filename().string(), shipped));
}

std::string folder_stem(const std::string& name, const Shard& shard) {
  std::string stem = name.substr(0, kLongestFolderStem);
  for (char& letter : stem) {
    const bool plain = (letter >= 'a' && letter <= 'z') || (letter >= 'A' && letter <= 'Z') ||
                       (letter >= '0' && letter <= '9') || letter == '-';
    if (!plain) letter = '_';
  }
  if (shard.count > 1) stem += "-shard" + std::to_string(shard.index) + "of" + std::to_string(shard.count);
  return stem + "-";
}

std::filesystem::path latest_folder(const std::string& stem) {
  std::filesystem::path latest;
  std::error_code none;
  for (const auto& entry : std::filesystem::directory_iterator(kResultsRoot, none)) {
    const std::string name = entry.path().filename();
    const std::size_t stamp_length = std::string_view("20010203-040506").size();
    if (name.starts_with(stem) && name.size() >= stem.size() + stamp_length &&
        name.find_first_not_of("0123456789-.", stem.size()) == std::string::npos &&
        name.find('-', stem.size()) == stem.size() + 8) {
      latest = std::max(latest, entry.path());
    }
  }
  if (latest.empty()) {
    throw InputError("--resume: there is no folder " + std::string(kResultsRoot) + "/" + stem +
                     "*; name one with --out");
  }
  return latest;
}

std::filesystem::path new_folder(const std::string& stem) {
  const std::string stamped =
      (std::filesystem::path(kResultsRoot) / stem).string() + utc_time("%Y%m%d-%H%M%S");
  for (unsigned attempt = 1;; ++attempt) {
    std::filesystem::path folder = attempt == 1 ? stamped : stamped + "." + std::to_string(attempt);
    std::error_code error;
    std::filesystem::create_directories(kResultsRoot, error);
    if (std::filesystem::create_directory(folder, error)) return folder;
    if (error)
      throw InputError({folder}, "cannot create the folder: " + error.message() + "; choose one with --out");
  }
}

}  // namespace

Experiment read_experiment(const Context& context, const CommandArguments& arguments) {
  const std::string file = find_experiment(*arguments.value("file"), context.program);
  std::vector<IniEntry> entries = read_ini(file);
  // An empty file is more likely a copy that failed than a wish for every default.
  if (entries.empty() && !arguments.has("--set")) {
    std::cerr << "warning: " << file << " sets nothing, so every key has its default\n";
  }
  return make_experiment(context.catalog, file, std::move(entries), arguments.values("--set"));
}

Existing existing_results(const CommandArguments& arguments) {
  if (arguments.has("--resume") && arguments.has("--force")) {
    throw InputError("--resume keeps the rows that exist and --force removes them; give only one");
  }
  return arguments.has("--resume")  ? Existing::resume
         : arguments.has("--force") ? Existing::replace
                                    : Existing::refuse;
}

std::filesystem::path output_folder(const CommandArguments& arguments, const std::string& name,
                                    const Shard& shard) {
  if (const auto out = arguments.value("--out")) {
    if (out->empty()) throw InputError("--out: the name of the folder is empty");
    return *out;
  }
  const std::string stem = folder_stem(name, shard);
  return arguments.has("--resume") ? latest_folder(stem) : new_folder(stem);
}

unsigned parse_count(const std::string& text, const std::string& option, unsigned limit) {
  const std::uint64_t count = parse_integer(text, {option});
  if (count < 1 || count > limit) {
    throw InputError({option}, in_quotes(text) + " is not from 1 to " + std::to_string(limit));
  }
  return static_cast<unsigned>(count);
}

void print_plan_notes(const Plan& plan) {
  for (const std::string& warning : plan.warnings()) std::cerr << "warning: " << warning << '\n';
  for (const SkippedPoints& skipped : plan.skipped()) {
    std::cerr << "skipped " << counted(skipped.points, "point") << ", " << skipped.what << ": "
              << skipped.reason << '\n';
  }
}

}  // namespace stmexp
