// Finds the version with barriers of a function that is called through a pointer. Each executable and library
// registers a table of pairs as it is loaded, possibly before this library's constructors have run.
#include <atomic>
#include <bit>
#include <cstdlib>
#include <mutex>
#include <span>

#include <stmexp/core/branch.hpp>
#include <stmexp/library/itm/thread.hpp>

namespace stmexp::itm {
namespace {

struct ClonePair {
  void* original;
  void* clone;
};

/// A hashed copy, which is never freed: a lookup may still be in it when its library is unloaded.
struct CloneTable {
  std::atomic<CloneTable*> next;
  const void* registered_as;
  std::size_t last_slot;
  ClonePair* slots;

  /// The function's slot, or the empty one where it belongs.
  [[gnu::always_inline]] ClonePair& slot_of(const void* function) const {
    for (std::size_t slot = word_of(function) * 0x9E3779B97F4A7C15U >> 40;; ++slot) {
      ClonePair& pair = slots[slot & last_slot];
      if (STMEXP_LIKELY(pair.original == function) || pair.original == nullptr) return pair;
    }
  }
};

constinit std::atomic<CloneTable*> clone_tables{nullptr};
constinit std::mutex clone_tables_mutex;

[[gnu::always_inline]] inline void* find_clone(const void* function) {
  for (const CloneTable* table = clone_tables.load(std::memory_order_acquire); table != nullptr;
       table = table->next.load(std::memory_order_acquire)) {
    if (void* const clone = table->slot_of(function).clone) return clone;
  }
  return nullptr;
}

[[noreturn, gnu::noinline]] void fail_for_want_of_clone() {
  if (current_thread != nullptr && current_thread->in_transaction())
    current_thread->restart_if_inconsistent();
  fail(
      "a transaction called, through a transaction_safe pointer, a function that has no transactional clone");
}

}  // namespace

STMEXP_ITM_EXPORT void _ITM_registerTMCloneTable(void* pairs, std::size_t count) {
  // Not operator new, which the program may replace with one that is not ready yet.
  const std::size_t slots = std::bit_ceil(4 * count + 1);
  void* const memory = std::calloc(1, sizeof(CloneTable) + slots * sizeof(ClonePair));
  if (memory == nullptr) fail("no memory for a table of clones");
  auto* const table = new (memory) CloneTable{
      nullptr, pairs, slots - 1, reinterpret_cast<ClonePair*>(static_cast<CloneTable*>(memory) + 1)};
  for (const ClonePair& pair : std::span(static_cast<const ClonePair*>(pairs), count)) {
    if (pair.original != nullptr) table->slot_of(pair.original) = pair;
  }
  const std::lock_guard guard(clone_tables_mutex);
  table->next = clone_tables.load();
  clone_tables = table;
}

STMEXP_ITM_EXPORT void _ITM_deregisterTMCloneTable(void* pairs) {
  const std::lock_guard guard(clone_tables_mutex);
  for (std::atomic<CloneTable*>* link = &clone_tables; *link != nullptr; link = &link->load()->next) {
    if (link->load()->registered_as == pairs) return link->store(link->load()->next);
  }
}

STMEXP_ITM_EXPORT void* _ITM_getTMCloneSafe(void* function) {
  if (void* const clone = find_clone(function)) return clone;
  fail_for_want_of_clone();
}

STMEXP_ITM_EXPORT void* _ITM_getTMCloneOrIrrevocable(void* function) {
  if (void* const clone = find_clone(function)) return clone;
  current_thread->become_irrevocable();
  return function;
}

}  // namespace stmexp::itm
