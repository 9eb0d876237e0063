#include <stmexp/perf/event_library.hpp>

#include <dlfcn.h>
#include <papi.h>
#include <pthread.h>
#include <strings.h>
#include <sys/resource.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <mutex>
#include <stdexcept>
#include <system_error>

#include <stmexp/perf/kernel_events.hpp>
#include <stmexp/perf/pfm_catalogue.hpp>
#include <stmexp/topology/topology.hpp>

namespace stmexp::perf {
namespace {

constexpr int kLastPapiMinor = 15;

std::string file_defining(const char* symbol) {
  Dl_info place{};
  if (dladdr(dlsym(RTLD_DEFAULT, symbol), &place) == 0 || place.dli_fname == nullptr) return "";
  std::error_code gone;
  return std::filesystem::weakly_canonical(place.dli_fname, gone);
}

std::string papi_error(int code) {
  const char* text = PAPI_strerror(code);  // null unless PAPI is initialised
  return text != nullptr ? text : "error " + std::to_string(code);
}

/// PAPI_OK or an error. A forked child goes on with its parent's tables, and must not initialise again: PAPI
/// would make a new table of events under the old map from names to places in it, and a name would open
/// whichever event had taken its place. Shutting down first clears the map, but PAPI 7.0 may then crash.
/// No event set outlives a call in the planning process, so there are none to inherit.
int initialise_papi() {
  static const int result = [] {
    const auto thread_id = []() -> unsigned long { return pthread_self(); };
    // The library that is loaded may be a site's own. It refuses any minor version but its own, and is
    // none the worse for it.
    for (int minor = 0; minor <= kLastPapiMinor; ++minor) {
      const int wanted = PAPI_VERSION_NUMBER(PAPI_VERSION_MAJOR(PAPI_VERSION), minor, 0, 0);
      const int answer = PAPI_library_init(wanted);
      if (answer == wanted) return PAPI_thread_init(thread_id);
      if (answer < 0 && answer != PAPI_EINVAL) return answer;
    }
    return PAPI_EINVAL;
  }();
  return result;
}

/// Must be filled, started and stopped by one thread; otherwise PAPI counts zero without complaint.
class EventSet {
 public:
  EventSet() = default;
  EventSet(const EventSet&) = delete;
  EventSet& operator=(const EventSet&) = delete;
  ~EventSet() {
    if (handle_ == PAPI_NULL) return;
    if (running_) stop();
    PAPI_cleanup_eventset(handle_);
    PAPI_destroy_eventset(&handle_);
  }

  int fill(const std::vector<std::string>& events) {
    values_.resize(events.size());
    int result = PAPI_create_eventset(&handle_);
    for (const std::string& event : events) {
      if (result == PAPI_OK) result = PAPI_add_named_event(handle_, event.c_str());
    }
    return result;
  }

  int start() {
    const int result = PAPI_start(handle_);
    running_ = result == PAPI_OK;
    return result;
  }

  int stop() {
    running_ = false;
    return PAPI_stop(handle_, values_.data());
  }

  [[nodiscard]] std::vector<double> values() const { return {values_.begin(), values_.end()}; }

 private:
  int handle_ = PAPI_NULL;
  bool running_ = false;
  std::vector<long long> values_;
};

void require_papi(int result, const char* action) {
  if (result != PAPI_OK) throw std::runtime_error(std::string(action) + ": " + papi_error(result));
}

/// Thread ids are reused, so a thread that left its entry behind could pass its state to a later one.
struct ThreadRegistration {
  ThreadRegistration() { require_papi(PAPI_register_thread(), "PAPI cannot register a worker"); }
  ThreadRegistration(const ThreadRegistration&) = delete;
  ThreadRegistration& operator=(const ThreadRegistration&) = delete;
  ~ThreadRegistration() { PAPI_unregister_thread(); }
};

class PapiMeter final : public Meter {
 public:
  explicit PapiMeter(const std::vector<std::string>& events) {
    // Adding a named event may grow PAPI's process-wide tables.
    static std::mutex mutex;
    const std::lock_guard lock(mutex);
    require_papi(set_.fill(events), "PAPI cannot add the events on a worker");
  }

  void start() override { require_papi(set_.start(), "PAPI cannot start the counters"); }

  std::vector<double> stop() override {
    require_papi(set_.stop(), "PAPI cannot read the counters");
    return set_.values();
  }

 private:
  ThreadRegistration registration_;
  EventSet set_;
};

std::vector<std::string> preset_names() {
  std::vector<std::string> names;
  if (initialise_papi() != PAPI_OK) return names;
  int code = static_cast<int>(PAPI_PRESET_MASK);
  for (int step = PAPI_ENUM_FIRST; PAPI_enum_event(&code, step) == PAPI_OK; step = PAPI_ENUM_EVENTS) {
    // Not through PAPI_event_info_t, which later versions have made longer.
    std::array<char, PAPI_HUGE_STR_LEN> name{};
    if (PAPI_event_code_to_name(code, name.data()) == PAPI_OK) names.emplace_back(name.data());
  }
  return names;
}

bool has_sub_numa_clusters() {
  try {
    const std::vector<Cpu>& cpus = host_topology().cpus;
    return std::adjacent_find(cpus.begin(), cpus.end(), [](const Cpu& a, const Cpu& b) {
             return a.package == b.package && a.numa_node != b.numa_node;
           }) != cpus.end();
  } catch (const TopologyError&) {
    return false;  // and no native run will start
  }
}

/// Why PAPI would not count the event on a thread, as far as its tables tell.
std::optional<Probe> obstacle_to(const std::string& event) {
  // PAPI remembers a name that it failed to encode, and accepts it when asked again.
  if (has_wrong_masks(event)) return Probe::not_on_this_cpu;
  int code = 0;
  if (PAPI_event_name_to_code(event.c_str(), &code) != PAPI_OK) return Probe::not_on_this_cpu;
  const bool preset = (static_cast<unsigned>(code) & PAPI_PRESET_MASK) != 0;
  if (preset && PAPI_query_event(code) != PAPI_OK) return Probe::not_on_this_cpu;
  if (PAPI_get_event_component(code) != PAPI_get_component_index("perf_event")) return Probe::not_per_thread;
  return std::nullopt;
}

Probe probe_named(const std::vector<std::string>& events) {
  if (events.empty()) return Probe::counts;
  if (initialise_papi() != PAPI_OK) return Probe::rejected;
  for (const std::string& event : events) {
    if (const std::optional<Probe> obstacle = obstacle_to(event)) return *obstacle;
  }
  EventSet set;
  int result = set.fill(events);
  if (result == PAPI_OK) result = set.start();
  if (result == PAPI_OK) result = set.stop();
  return result == PAPI_OK ? Probe::counts : result == PAPI_EPERM ? Probe::no_permission : Probe::rejected;
}

struct SortedEvents {
  std::vector<RawEvent> raw;
  std::vector<std::string> named;
  std::vector<bool> is_raw;  ///< of each, in the order given

  explicit SortedEvents(const std::vector<std::string>& events) {
    for (const std::string& event : events) {
      const std::optional<RawEvent> parsed = parse_raw_event(event);
      is_raw.push_back(parsed.has_value());
      if (parsed) {
        raw.push_back(*parsed);
      } else {
        named.push_back(event);
      }
    }
  }
};

class MixedMeter final : public Meter {
 public:
  explicit MixedMeter(SortedEvents events) : raw_(events.raw), is_raw_(std::move(events.is_raw)) {
    if (events.named.empty()) return;
    require_papi(initialise_papi(), "PAPI did not initialise");
    named_.emplace(events.named);
  }

  void start() override {
    raw_.start();
    if (named_) named_->start();
  }

  std::vector<double> stop() override {
    const std::vector<double> named = named_ ? named_->stop() : std::vector<double>();
    const std::vector<double> raw = raw_.stop();
    std::vector<double> values;
    values.reserve(is_raw_.size());
    auto next_raw = raw.begin(), next_named = named.begin();
    for (const bool is_raw : is_raw_) values.push_back(is_raw ? *next_raw++ : *next_named++);
    return values;
  }

 private:
  KernelCounters raw_;
  std::optional<PapiMeter> named_;
  std::vector<bool> is_raw_;
};

class PapiLibrary final : public EventLibrary {
 public:
  [[nodiscard]] PmuStatus status() const override {
    PmuStatus status;
    status.library = "PAPI";
    status.papi_file = file_defining("PAPI_library_init");
    status.libpfm_file = file_defining("pfm_initialize");
    status.has_hardware_pmu = kernel_has_core_pmu();
    status.takes_raw_events = true;
    // With this variable the user has said which processor it is.
    if (std::getenv("LIBPFM_FORCE_PMU") == nullptr) status.processor = host_processor();
    status.hybrid = kernel_has_pmu("cpu_core");
    status.sub_numa = has_sub_numa_clusters();
    status.ignores_offcore = kernel_ignores_offcore();
    if (int level = 0; std::ifstream("/proc/sys/kernel/perf_event_paranoid") >> level)
      status.paranoid = level;

    if (const int result = initialise_papi(); result != PAPI_OK) {
      status.disabled = result == PAPI_EINVAL ? status.papi_file + " is not PAPI " +
                                                    std::to_string(PAPI_VERSION_MAJOR(PAPI_VERSION))
                                              : "it did not initialise: " + papi_error(result);
      return status;
    }
    const int version = PAPI_get_opt(PAPI_LIB_VERSION, nullptr);
    status.library += ' ' + std::to_string(PAPI_VERSION_MAJOR(version)) + '.' +
                      std::to_string(PAPI_VERSION_MINOR(version)) + '.' +
                      std::to_string(PAPI_VERSION_REVISION(version));
    // The members after `disabled_reason` lie elsewhere in later versions.
    const PAPI_component_info_t* component = PAPI_get_component_info(PAPI_get_component_index("perf_event"));
    if (component == nullptr) {
      status.disabled = "it was built without the perf_event component";
    } else if (component->disabled != 0) {
      status.disabled = component->disabled_reason;
      if (status.disabled.empty()) status.disabled = papi_error(component->disabled);
    } else {
      status.pmus = present_pmus();
    }
    return status;
  }

  [[nodiscard]] bool is_event(const std::string& name) const override {
    if (parse_raw_event(name)) return true;
    if (name.empty() || name.size() >= PAPI_MAX_STR_LEN * 2) return false;
    for (const std::string& preset : preset_names()) {
      if (strcasecmp(preset.c_str(), name.c_str()) == 0) return true;
    }
    int code = 0;
    return is_catalogued(name) || PAPI_event_name_to_code(name.c_str(), &code) == PAPI_OK;
  }

  [[nodiscard]] std::vector<std::string> spellings_near(const std::string& name) const override {
    std::vector<std::string> names = preset_names();
    for (std::string& variant : catalogued_variants(name)) names.push_back(std::move(variant));
    return names;
  }

  [[nodiscard]] std::string spelling(const std::string& name) const override {
    if (const std::optional<RawEvent> raw = parse_raw_event(name)) return text_of(*raw);
    for (const std::string& preset : preset_names()) {
      if (strcasecmp(preset.c_str(), name.c_str()) == 0) return preset;
    }
    return catalogued_spelling(name);
  }

  [[nodiscard]] Probe probe(const std::vector<std::string>& events) const override {
    const SortedEvents sorted(events);
    if (!std::all_of(sorted.raw.begin(), sorted.raw.end(), counts_per_thread)) return Probe::not_per_thread;
    try {
      // The raw events hold their counters meanwhile, so PAPI finds whether its own fit beside them.
      KernelCounters raw(sorted.raw);
      raw.start();
      const Probe named = probe_named(sorted.named);
      raw.stop_trial();
      return named;
    } catch (const std::system_error& error) {
      const int cause = error.code().value();
      return cause == EACCES || cause == EPERM ? Probe::no_permission
             : cause == ENODEV                 ? Probe::not_on_this_cpu
                                               : Probe::rejected;
    }
  }

  void before_run() const override {
    // Each event takes a file descriptor on each worker.
    if (rlimit files{}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
      files.rlim_cur = files.rlim_max;
      setrlimit(RLIMIT_NOFILE, &files);
    }
    // A failure matters only to named events, whose meters report it.
    initialise_papi();
  }

  [[nodiscard]] std::unique_ptr<Meter> open(const std::vector<std::string>& events) const override {
    return std::make_unique<MixedMeter>(SortedEvents(events));
  }
};

}  // namespace

std::shared_ptr<const EventLibrary> papi_library() {
  return std::make_shared<PapiLibrary>();
}

}  // namespace stmexp::perf
