#pragma once

#include <stmexp/core/arena.hpp>

namespace stmexp::detail {

/// For a Domain, which is never destroyed. Its tables have room for every seat, of which few are ever taken,
/// so large ones are mapped without being reserved or touched, whatever calloc would do.
class LastingArena final : public Arena {
 public:
  void* allocate(std::size_t bytes, std::string_view name, std::optional<unsigned> node) override;

 private:
  HeapArena small_;
};

}  // namespace stmexp::detail
