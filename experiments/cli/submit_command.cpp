#include <algorithm>
#include <iostream>

#include <stmexp/experiments/cli/slurm.hpp>
#include <stmexp/experiments/cli/sweep_arguments.hpp>
#include <stmexp/experiments/files/text/numbers.hpp>
#include <stmexp/experiments/files/text/strings.hpp>

namespace stmexp {
namespace {

constexpr const char* kSubmittedFile = "submitted.ini";
constexpr const char* kJobFile = "job.sh";

/// Slurm's own notation passes as it is; `2h` or `90min` becomes minutes.
std::string slurm_time(const std::string& text) {
  if (text.find_first_not_of("0123456789:-") == std::string::npos || lower_case(text) == "unlimited")
    return text;
  return std::to_string(std::chrono::ceil<std::chrono::minutes>(parse_duration(text, {"--time"})).count());
}

std::vector<std::string> sbatch_words(const CommandArguments& arguments, const Experiment& experiment,
                                      unsigned shards) {
  std::vector<std::string> words = {
      "sbatch",    "--parsable", "--array=1-" + std::to_string(shards), "--job-name=" + experiment.name,
      "--nodes=1", "--ntasks=1", "--output=logs/shard-%a.log",          "--open-mode=append"};
  const bool measures = std::any_of(experiment.machines.begin(), experiment.machines.end(),
                                    [](const SweptMachine& swept) { return !swept.machine.modelled(); });
  if (measures) words.emplace_back("--exclusive");
  for (const std::string option : {"--partition", "--constraint", "--account"}) {
    if (const auto value = arguments.value(option)) words.push_back(option + "=" + *value);
  }
  if (const auto time = arguments.value("--time")) words.push_back("--time=" + slurm_time(*time));
  if (const auto cpus = arguments.value("--cpus")) {
    words.push_back("--cpus-per-task=" + std::to_string(parse_count(*cpus, "--cpus", kMaxThreads)));
  }
  for (const std::string& option : arguments.values("--sbatch")) words.push_back(option);
  if (arguments.has("--wait")) words.emplace_back("--wait");
  return words;
}

// --resume lets a task that Slurm requeues, or that is submitted again, keep its rows.
std::string job_script(const std::filesystem::path& program, unsigned shards) {
  return "#!/bin/sh\nexec " + shell_word(program.string()) + " run " + kSubmittedFile +
         " --resume --jobs \"${SLURM_CPUS_ON_NODE:-1}\" \\\n  --shard \"$SLURM_ARRAY_TASK_ID/" +
         std::to_string(shards) + "\" --out \"shard-$SLURM_ARRAY_TASK_ID\"\n";
}

void remove_shards(const std::filesystem::path& folder) {
  std::vector<std::pair<std::filesystem::path, Descriptor>> shards;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    if (entry.is_directory() && entry.path().filename().string().starts_with("shard-")) {
      shards.emplace_back(entry.path(), lock_folder(entry.path()));
    }
  }
  for (const auto& [shard, lock] : shards) remove_results(shard);
  remove_results(folder);
}

/// Returns whether the folder was free.
bool make_room(const std::filesystem::path& folder, Existing existing, const std::string& experiment,
               unsigned shards) {
  if (existing == Existing::replace) {
    remove_shards(folder);
    return true;
  }
  const bool submitted =
      std::filesystem::exists(folder / kSubmittedFile) && std::filesystem::exists(folder / kJobFile);
  const std::string remedy = "go on with --resume, replace it with --force, or choose another --out";
  if (existing == Existing::refuse || !submitted) {
    refuse_to_overwrite(folder, "replace it with --force, or choose another --out");
    for (const char* name : {kSubmittedFile, kJobFile}) {
      if (std::filesystem::exists(folder / name))
        throw InputError({folder}, std::string("already holds ") + name + "; " + remedy);
    }
    return true;
  }
  std::map<std::string, std::string> before, now;
  for (const IniEntry& entry : read_ini(folder / kSubmittedFile)) before[entry.name()] = entry.value;
  for (const IniEntry& entry : parse_ini(experiment, kSubmittedFile)) now[entry.name()] = entry.value;
  for (const auto& settings : {before, now}) {
    for (const auto& [key, value] : settings) {
      if (before[key] == now[key] || (is_incidental_setting(key) && key != "sweep.machine")) continue;
      throw InputError({folder}, "cannot be resumed, because the experiment has changed: " + key + " was " +
                                     in_quotes(before[key]) + " and is now " + in_quotes(now[key]));
    }
  }
  if (read_bytes(folder / kJobFile, kMebibyte).find("_ID/" + std::to_string(shards) + "\"") ==
      std::string::npos) {
    throw InputError({folder}, "cannot be resumed, because it was submitted with another number of shards");
  }
  return false;
}

int submit_experiment(const Context& context, const CommandArguments& arguments) {
  const unsigned shards = parse_count(*arguments.value("--shards"), "--shards", kMaxShards);
  const Existing existing = existing_results(arguments);
  // This host's CPUs and memory say nothing of the nodes'.
  Experiment experiment = read_experiment(context, arguments);
  experiment.oversubscribe = true;
  const Plan plan(context.catalog.registry, std::move(experiment));
  print_plan_notes(plan);
  if (plan.size() == 0 && !plan.skipped().empty())
    throw InputError({plan.experiment().file}, "no point is left to run");
  std::vector<std::string> words = sbatch_words(arguments, plan.experiment(), shards);
  check_array_limit(shards, words);
  const std::string script = job_script(context.program, shards);
  if (arguments.has("--dry-run")) {
    for (const std::string& word : words) std::cout << shell_word(word) << ' ';
    std::cout << "--chdir=" << shell_word(arguments.value("--out").value_or("DIR")) << ' ' << kJobFile
              << "\n\n"
              << script;
    return kExitSuccess;
  }

  const std::filesystem::path folder = output_folder(arguments, plan.experiment().name, {});
  Manifest resolved;
  resolved.experiment = plan.resolved();
  bool fresh = false;
  {
    const Descriptor lock = lock_folder(folder);
    fresh = make_room(folder, existing, resolved.experiment_ini(), shards);
    std::filesystem::create_directories(folder / "logs");
    replace_file(folder / kSubmittedFile, resolved.experiment_ini());
    replace_file(folder / kJobFile, script);
  }
  const std::filesystem::path absolute = std::filesystem::canonical(folder);
  words.insert(words.end(), {"--chdir=" + absolute.string(), absolute / kJobFile});
  SbatchEnd end;
  try {
    end = call_sbatch(words);
    if (end.job.empty() && !end.succeeded) throw InputError("sbatch refused the job, for the reason above");
  } catch (const InputError&) {
    // So that the corrected command needs no --force.
    for (const char* name : {kSubmittedFile, kJobFile}) {
      if (fresh) std::filesystem::remove(folder / name);
    }
    throw;
  }
  if (arguments.has("--wait")) {
    if (!end.succeeded)
      std::cerr << "a task of job " << end.job << " failed; see " << (folder / "logs").string() << '\n';
    const int status = merge_into(folder, {folder}, existing == Existing::resume);
    return end.succeeded ? status : kExitFailure;
  }
  const std::string quoted = shell_word(folder.string());
  std::cout << "Submitted job " << end.job << " with " << counted(shards, "shard")
            << ". When it has ended:\n  stmexp merge " << quoted << ' ' << quoted << (fresh ? "" : " --force")
            << '\n';
  return kExitSuccess;
}

}  // namespace

Command submit_command(const Context& context) {
  return {"submit",
          "Run a sweep as a Slurm job array",
          {{"file", "FILE", "An experiment file, or the name of a shipped one", true},
           {"--shards", "N", "How many tasks share the sweep", true},
           {"--out", "DIR", "A folder that the nodes can write; by default a new one under results/"},
           {"--set", "SECTION.KEY=VALUE", "Override a key of the file; may be repeated", false, true},
           {"--partition", "NAME", "The Slurm partition"},
           {"--time", "LIMIT", "The time limit of each task: 2h, 90min, or as Slurm writes it"},
           {"--constraint", "FEATURES", "The nodes to use; choose ones with the same hardware"},
           {"--account", "NAME", "The account to charge"},
           {"--cpus", "N", "CPUs for each task of a modelled sweep; a native one takes whole nodes"},
           {"--sbatch", "OPTION", "Pass an option on, as in --sbatch=--mem=0; may be repeated", false, true},
           {"--wait", "", "Wait for the job, then merge its shards into DIR"},
           {"--dry-run", "", "Print the sbatch command and the job script, and submit nothing"},
           {"--resume", "", "Submit again, to complete the shards in DIR"},
           {"--force", "", "Replace the results in DIR"}},
          [&context](const CommandArguments& arguments) { return submit_experiment(context, arguments); }};
}

}  // namespace stmexp
