// An experiment file, checked against the registry and put in canonical form.
#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include <stmexp/experiments/files/profiles/machines.hpp>
#include <stmexp/experiments/files/text/ini.hpp>
#include <stmexp/experiments/registry/registry.hpp>
#include <stmexp/perf/counter_registry.hpp>

namespace stmexp {

inline constexpr unsigned kMaxThreads = 4096;
/// In `[sweep] clock`: whichever clock each protocol names as its own.
inline constexpr const char* kDefaultClock = "default";

/// All that an experiment can name.
struct Catalog {
  Registry registry;
  perf::CounterRegistry counters;
};

/// The values that one key takes, in canonical text and without repeats.
struct Axis {
  std::vector<std::string> values;
  Location where;
};

struct SweptMachine {
  std::string label;  ///< for the `machine` column: a built-in name, or the name of the file
  Machine machine;    ///< a file goes by its absolute path
  std::vector<unsigned> threads;
  Location threads_where;
};

struct RunLength {
  unsigned repetitions = 1;
  std::chrono::nanoseconds duration{};
  std::chrono::nanoseconds warmup{};
};

/// `repetitions = auto`: native rounds go on until either is reached.
struct OpenEnd {
  double precision = 0;  ///< how far an interval may reach to each side, as a share
  std::chrono::nanoseconds budget{};
};

struct Experiment {
  std::string file;
  std::string name;
  std::string description;
  RunLength native;
  RunLength model;
  std::uint64_t seed = 1;
  bool oversubscribe = false;
  std::optional<std::chrono::nanoseconds> timeout;
  std::optional<std::uint64_t> memory_limit;
  std::vector<std::string> events;  ///< with the definitions of columns, as perf::CounterPlan takes them
  std::vector<SweptMachine> machines;
  /// By "section.key": the lists of [sweep] other than machine and threads, and the parameters that were set.
  std::map<std::string, Axis> axes;
  /// By "section.key", the text that would set each key of the runner and each axis to what it is.
  std::map<std::string, std::string> settings;
  std::optional<OpenEnd> open_end;
  /// Of keys that have no effect.
  std::vector<std::string> warnings;
};

/// `overrides` are the arguments of --set. Throws InputError for a wrong key or value.
Experiment make_experiment(const Catalog& catalog, const std::string& file, std::vector<IniEntry> entries,
                           const std::vector<std::string>& overrides = {});

/// Whether the key can change without changing any row, so that --resume and merge need not compare it.
bool is_incidental_setting(const std::string& key);

}  // namespace stmexp
