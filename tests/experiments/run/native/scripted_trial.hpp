// A registry with one scripted trial, for testing the back end apart from any protocol.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include <stmexp/experiments/run/native/native.hpp>

namespace stmexp::testing {

struct Script {
  std::function<void(const Setup&)> construct = [](const Setup&) {};
  std::function<void(unsigned thread)> prepare = [](unsigned) {};
  /// Returns the commits made. `call` counts the thread's calls from 0.
  std::function<std::uint64_t(unsigned thread, unsigned call, const std::atomic<bool>& stop)> run =
      [](unsigned, unsigned, const std::atomic<bool>& stop) {
        std::uint64_t commits = 1;
        while (!stop.load(std::memory_order_relaxed)) ++commits;
        return commits;
      };
  std::optional<std::string> broken;
};

class ScriptedTrial final : public Trial<NativeMemory> {
 public:
  static inline const Script* script = nullptr;

  explicit ScriptedTrial(const Setup& setup) : statistics_(setup.threads()), calls_(setup.threads()) {
    script->construct(setup);
  }
  void prepare(unsigned thread, NativeMemory) override { script->prepare(thread); }
  void run(unsigned thread, const std::atomic<bool>& stop) override {
    statistics_[thread].commits += script->run(thread, calls_[thread]++, stop);
  }
  [[nodiscard]] Statistics statistics(unsigned thread) const override { return statistics_[thread]; }
  [[nodiscard]] std::optional<std::string> verify() const override { return script->broken; }

 private:
  std::vector<Statistics> statistics_;
  std::vector<unsigned> calls_;
};

inline RunSettings short_run() {
  return {std::chrono::milliseconds(5), std::chrono::milliseconds(1)};
}

inline Measurement run_script(const Script& script, unsigned threads, const perf::CounterPlan& counters = {},
                              const RunSettings& settings = short_run(),
                              const std::string& placement = "compact") {
  Registry registry;
  const ProtocolInfo protocol{"scripted", "", {}};
  registry.add(ClockEntry{{"none", "", {}}, {}});
  registry.add(ProtocolEntry{protocol, {}});
  registry.add(WorkloadInfo{"scripted", ""});
  registry.add_trial(
      protocol, "scripted",
      {[](const Setup& setup, ClockFactory<NativeMemory>) -> std::unique_ptr<Trial<NativeMemory>> {
        return std::make_unique<ScriptedTrial>(setup);
      }});
  ScriptedTrial::script = &script;
  return run_native(registry, {"native", "scripted", "scripted", "none", threads, placement}, settings,
                    counters);
}

}  // namespace stmexp::testing
