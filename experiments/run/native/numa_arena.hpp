#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include <stmexp/core/arena.hpp>
#include <stmexp/topology/numa_memory.hpp>

namespace stmexp::native {

/// Fresh pages, which nothing touches before their owner does. A block with a node is bound to it; the
/// others are left to first touch, or interleaved.
class NumaArena final : public Arena {
 public:
  /// `nodes` are the host's nodes of ordinary memory.
  NumaArena(std::vector<unsigned> nodes, bool interleave)
      : nodes_(std::move(nodes)), interleave_(interleave) {}

  void* allocate(std::size_t bytes, std::string_view name, std::optional<unsigned> node) override;

  /// Why pages are not where they were asked to be.
  [[nodiscard]] const std::set<std::string>& warnings() const { return warnings_; }

 private:
  std::span<std::byte> map(std::size_t bytes, std::optional<unsigned> node);

  std::vector<unsigned> nodes_;
  bool interleave_;
  std::vector<MappedMemory> mappings_;
  std::map<unsigned, std::span<std::byte>> unused_by_node_;
  std::set<std::string> warnings_;
};

}  // namespace stmexp::native
