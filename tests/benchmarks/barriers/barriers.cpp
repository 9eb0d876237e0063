// The cost of each step of each protocol and clock, on one thread. See docs/performance.md.
#include <benchmark/benchmark.h>

#include <stmexp/experiments/cli/builtins/catalogue.hpp>

#include "support/bench.hpp"

namespace stmexp::test {
namespace {

/// Registers `name`, which times transactions of `body(tx, variable)` over that many variables.
template <class B, class Body>
void time_accesses(const std::string& name, Hint hint, std::size_t count, Body body) {
  benchmark::RegisterBenchmark(name.c_str(), [=](benchmark::State& state) {
    B bench(1);
    const auto variables = bench.arena.template array<typename B::Var>(count, "variables");
    const auto run = [&] {
      atomically(cheap_abort, bench[0], hint, [&](typename B::Tx& tx) {
        for (auto& variable : variables) body(tx, variable);
      });
    };
    run();  // grows the logs
    for ([[maybe_unused]] auto iteration : state) run();
    // Not a counter of our own: the CSV reporter aborts unless the first benchmark to run has it too.
    state.SetItemsProcessed(state.iterations() * static_cast<std::int64_t>(count));
  });
}

/// A transaction that reads, aborts once and then commits; less "read/1", that is the aborted attempt.
template <class B, class... Choice>
void time_abort(const std::string& name, Choice... choice) {
  benchmark::RegisterBenchmark(name.c_str(), [=](benchmark::State& state) {
    B bench(1, {}, Contention::immediate);
    typename B::Var variable;
    bool aborted = false;
    for ([[maybe_unused]] auto iteration : state) {
      atomically(choice..., bench[0], Hint::read_only, [&](typename B::Tx& tx) {
        benchmark::DoNotOptimize(tx.read(variable));
        aborted = !aborted;
        if (aborted) tx.abort(AbortCause::requested);
      });
    }
  });
}

template <template <class> class ProtocolOf>
void time_protocol() {
  using B = Bench<ProtocolOf>;
  const ProtocolInfo info = B::P::info();
  const std::string name = info.name + (info.metadata == "inline" ? "" : "-" + info.metadata);
  const auto read = [](auto& tx, auto& variable) { benchmark::DoNotOptimize(tx.read(variable)); };
  const auto write = [](auto& tx, auto& variable) { tx.write(variable, 1); };
  const auto update = [](auto& tx, auto& variable) { tx.write(variable, tx.read(variable) + 1); };
  time_accesses<B>(name + "/empty", Hint::read_only, 0, read);
  for (const std::size_t count : {1, 256})
    time_accesses<B>(name + "/read/" + std::to_string(count), Hint::read_only, count, read);
  time_accesses<B>(name + "/write/256", Hint::update, 256, write);
  time_accesses<B>(name + "/commit", Hint::update, 1, write);
  time_abort<B>(name + "/abort", cheap_abort);
  time_abort<B>(name + "/abort_unwinding");
  for (const std::size_t count : {100'000, 1'000'000})
    time_accesses<B>(name + "/large/" + std::to_string(count), Hint::update, count, update);
}

template <template <class> class ClockOf>
void time_clock() {
  const auto time = [](const char* operation, auto call) {
    const std::string name = "clock/" + ClockOf<NativeMemory>::info().name + "/" + operation;
    benchmark::RegisterBenchmark(name.c_str(), [call](benchmark::State& state) {
      Bench<Sser, ClockOf> bench(1);
      for ([[maybe_unused]] auto iteration : state) benchmark::DoNotOptimize(call(bench[0].clock));
    });
  };
  time("start", [](auto& clock) { return clock.start(); });
  time("refresh", [](auto& clock) { return clock.refresh(0); });
  time("tick", [](auto& clock) { return clock.tick(0); });
}

template <template <class> class... Protocols, template <class> class... Clocks>
void time_all(Catalogue<Protocols...> /*protocols*/, Catalogue<Clocks...> /*clocks*/) {
  (time_protocol<Protocols>(), ...);
  (time_clock<Clocks>(), ...);
}

}  // namespace
}  // namespace stmexp::test

int main(int argc, char** argv) {
  stmexp::test::time_all(stmexp::BuiltinProtocols{}, stmexp::BuiltinClocks{});
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  benchmark::RunSpecifiedBenchmarks();
}
