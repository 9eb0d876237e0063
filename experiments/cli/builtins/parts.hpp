// Protocols times workloads is most of the build, so the protocols are dealt out to STMEXP_BUILTIN_PARTS
// translation units, which compile in parallel. CMake writes one explicit instantiation for each.
#pragma once

#include <cstddef>
#include <utility>

#include <stmexp/experiments/cli/builtins/registration.hpp>

namespace stmexp::detail {

inline constexpr std::size_t kBuiltinParts = STMEXP_BUILTIN_PARTS;

template <bool InThisPart, template <class> class P>
void add_protocol_if(Registry& registry, bool wanted) {
  if constexpr (InThisPart) {
    if (wanted) add_protocol<P>(registry);
  }
}

template <std::size_t Part, template <class> class... Protocols, std::size_t... Indexes>
void add_nth_protocol(Registry& registry, std::size_t index, Catalogue<Protocols...>,
                      std::index_sequence<Indexes...>) {
  (add_protocol_if<Indexes % kBuiltinParts == Part, Protocols>(registry, Indexes == index), ...);
}

template <template <class> class... Members>
constexpr std::size_t size_of(Catalogue<Members...>) {
  return sizeof...(Members);
}

/// Adds the protocol at `index` if it belongs to this part.
template <std::size_t Part>
void add_from_part(Registry& registry, std::size_t index);

#ifdef STMEXP_DEFINE_PART
template <std::size_t Part>
void add_from_part(Registry& registry, std::size_t index) {
  add_nth_protocol<Part>(registry, index, BuiltinProtocols{},
                         std::make_index_sequence<size_of(BuiltinProtocols{})>{});
}
template void add_from_part<STMEXP_DEFINE_PART>(Registry&, std::size_t);
#endif

}  // namespace stmexp::detail
