#include <stmexp/experiments/cli/builtins/builtins.hpp>

#include <stmexp/experiments/cli/builtins/parts.hpp>
#include <stmexp/experiments/cli/builtins/peers.hpp>

namespace stmexp {
namespace {

template <template <class> class... Clocks>
void add_clocks(Registry& registry, Catalogue<Clocks...>) {
  (add_clock<Clocks>(registry), ...);
}

template <template <class> class... Workloads>
void add_workload_descriptions(Registry& registry, Catalogue<Workloads...>) {
  (add_workload<Workloads>(registry, Catalogue<>{}), ...);
}

template <std::size_t... Parts>
void add_measured_protocols(Registry& registry, std::index_sequence<Parts...>) {
  for (std::size_t index = 0; index < detail::size_of(BuiltinProtocols{}); ++index) {
    (detail::add_from_part<Parts>(registry, index), ...);
  }
}

template <template <class> class... Protocols>
void add_without_workloads(Registry& registry, Catalogue<Protocols...>) {
  (add_protocol<Protocols>(registry, Catalogue<>{}), ...);
}

}  // namespace

void add_builtins(Registry& registry) {
  add_clocks(registry, BuiltinClocks{});
  add_workload_descriptions(registry, BuiltinWorkloads{});
  registry.add(tick_info());
  add_measured_protocols(registry, std::make_index_sequence<detail::kBuiltinParts>{});
  add_peers(registry);
  add_without_workloads(registry, CheckOnlyProtocols{});
}

}  // namespace stmexp
