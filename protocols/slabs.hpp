#pragma once

#include <cstddef>
#include <utility>

#include <stmexp/core/protocol.hpp>
#include <stmexp/core/sanitizers.hpp>

namespace stmexp {

/// Memory for what a commit publishes and retires at once: old versions and descriptors. It is cut from a
/// slab that is retired when it is used up, so the allocator and the reclaimer see one block for dozens. A
/// piece lives at least as long as it would alone, and a thread holds back one slab at most.
template <class Memory>
class Slabs {
 public:
  static constexpr std::size_t kSlabBytes = 1024;

  /// With `slab_bytes` of 0 each piece is a block of its own.
  Slabs(Context<Memory>& context, std::size_t slab_bytes) : context_(context), slab_bytes_(slab_bytes) {}
  /// The explorer, which has no batches, and the sanitizers must see each piece freed as early as it may be.
  Slabs(Context<Memory>& context, const ThreadSetup<Memory>& setup)
      : Slabs(context,
              setup.epochs.batch_per_thread == 0 || (STMEXP_SANITIZED && Memory::kNative) ? 0 : kSlabBytes) {}
  Slabs(const Slabs&) = delete;
  Slabs& operator=(const Slabs&) = delete;
  /// No transaction may be running on any thread.
  ~Slabs() {
    if (slab_ != nullptr) context_.memory.deallocate(slab_, slab_bytes_);
  }

  /// Aligned to 16 bytes. It lasts until the transactions that overlap the caller's have ended.
  [[gnu::always_inline]] void* take(std::size_t bytes) {
    bytes = (bytes + 15) / 16 * 16;
    if (bytes > static_cast<std::size_t>(end_ - next_)) [[unlikely]]
      return take_slowly(bytes);
    ++pieces_;
    return std::exchange(next_, next_ + bytes);
  }

 private:
  [[gnu::noinline]] void* take_slowly(std::size_t bytes) {
    if (bytes > slab_bytes_) {
      void* block = context_.memory.allocate(bytes);
      context_.reclaimer.retire({block, bytes, nullptr});
      return block;
    }
    if (slab_ != nullptr) context_.reclaimer.retire({slab_, slab_bytes_, nullptr}, pieces_);
    slab_ = next_ = end_ = nullptr;  // in case the allocation throws
    slab_ = static_cast<std::byte*>(context_.memory.allocate(slab_bytes_));
    next_ = slab_ + bytes;
    end_ = slab_ + slab_bytes_;
    pieces_ = 1;
    return slab_;
  }

  std::byte* next_ = nullptr;
  std::byte* end_ = nullptr;
  std::size_t pieces_ = 0;
  std::byte* slab_ = nullptr;
  Context<Memory>& context_;
  std::size_t slab_bytes_;
};

}  // namespace stmexp
