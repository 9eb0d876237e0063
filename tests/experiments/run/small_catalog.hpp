// Descriptions without code behind them: enough to plan a sweep, and quick to compile.
#pragma once

#include <stmexp/experiments/run/experiment.hpp>

namespace stmexp::testing_sweep {

inline Catalog small_catalog() {
  Catalog catalog;
  perf::add_builtin_sources(catalog.counters);
  Registry& registry = catalog.registry;

  const auto ordered = [](const Parameters&) { return ClockGuarantees{ClockGuarantee::time_base}; };
  const ParameterSpec start{"clock.start", ParameterType::choice, "cached", "", 0, 0, {"cached", "min"}};
  registry.add(ClockEntry{{"global", "", ordered}, {}});
  registry.add(ClockEntry{{"per-socket", "", ordered, {start}}, {}});
  registry.add(
      ClockEntry{{"none", "", [](const Parameters&) { return ClockGuarantees{}; }, {}, {"dap"}}, {}});

  WorkloadInfo bank{"bank", ""};
  bank.parameters = {{"bank.accounts", ParameterType::integer, "10000", "", 2},
                     {"bank.locality", ParameterType::share, "0.8", ""}};
  bank.validate = [](const Parameters& parameters, unsigned threads) -> std::optional<ParameterProblem> {
    if (parameters.integer("bank.accounts") >= 2ULL * threads) return std::nullopt;
    return ParameterProblem{"bank.accounts", "needs two accounts a thread"};
  };
  bank.footprint = [](const Parameters& parameters, std::size_t bytes) {
    return parameters.real("bank.accounts") * static_cast<double>(bytes);
  };
  registry.add(bank);
  registry.add(WorkloadInfo{"list", "", {{"list.size", ParameterType::integer, "256", ""}}});

  const ParameterSpec locks{"metadata.locks", ParameterType::integer, "1024", "", 1};
  const ParameterSpec early{"tl2.early_abort", ParameterType::flag, "false", ""};
  for (const ProtocolInfo& protocol :
       {ProtocolInfo{"sser", "", {}, "per-socket"},
        ProtocolInfo{"sser", "", {}, "per-socket", {}, "table", {locks}},
        ProtocolInfo{"tl2", "", {}, "global", {ClockGuarantee::time_base}, "inline", {early}},
        ProtocolInfo{"mutex", "", {}}}) {
    registry.add(ProtocolEntry{protocol, {}, 16});
    for (const char* workload : {"bank", "list"}) registry.add_trial(protocol, workload, {});
  }
  return catalog;
}

}  // namespace stmexp::testing_sweep
