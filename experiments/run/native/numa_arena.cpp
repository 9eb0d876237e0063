#include <stmexp/experiments/run/native/numa_arena.hpp>

#include <sys/mman.h>

#include <algorithm>
#include <limits>
#include <new>

namespace stmexp::native {
namespace {

constexpr std::size_t kSmallPage = 4096;
constexpr std::size_t kHugePage = std::size_t{2} << 20;

}  // namespace

void* NumaArena::allocate(std::size_t bytes, std::string_view /*name*/, std::optional<unsigned> node) {
  if (bytes > std::numeric_limits<std::size_t>::max() / 2) throw std::bad_alloc();
  bytes = std::max(kIsolation, (bytes + kIsolation - 1) / kIsolation * kIsolation);
  if (bytes >= kSmallPage) return map(bytes, node).data();

  // Small blocks that all began a page would compete for one set of each cache, so they are staggered.
  const std::size_t offset = mappings_.size() * 5 * kIsolation % kSmallPage;
  // Without a node the block needs a page of its own, so that its first writer places it.
  if (!node) return map(offset + bytes, node).data() + offset;

  std::span<std::byte>& unused = unused_by_node_[*node];
  if (unused.size() < bytes) unused = map(16 * kSmallPage, node).subspan(offset);
  void* block = unused.data();
  unused = unused.subspan(bytes);
  return block;
}

std::span<std::byte> NumaArena::map(std::size_t bytes, std::optional<unsigned> node) {
  // A huge page goes whole to one node, so it would put many threads' data beside the first of them. The
  // choice depends on the host and not on the point, lest the page size change along a curve.
  const bool one_node = nodes_.size() <= 1;
  const bool huge = bytes >= kHugePage && (one_node || node.has_value());
  MappedMemory& mapping = mappings_.emplace_back(huge ? bytes + 2 * kHugePage : bytes);
  madvise(mapping.data(), mapping.size(), huge ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);

  if (!one_node && (node || interleave_)) {
    if (const auto problem = node ? mapping.bind_to(*node) : mapping.interleave(nodes_)) {
      warnings_.insert(*problem);
    }
  }
  const std::size_t skipped = huge ? kHugePage - word_of(mapping.data()) % kHugePage : 0;
  return {static_cast<std::byte*>(mapping.data()) + skipped, bytes};
}

}  // namespace stmexp::native
