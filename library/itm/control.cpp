// Cancels, irrevocability, queries and the program's own actions.
#include <string>

#include <stmexp/library/itm/thread.hpp>

namespace stmexp::itm {
namespace {

Thread& thread_in_transaction(const char* function) {
  if (current_thread == nullptr || !current_thread->in_transaction())
    fail(std::string(function) + " was called outside any transaction");
  return *current_thread;
}

}  // namespace

STMEXP_ITM_EXPORT void _ITM_abortTransaction(std::uint32_t reason) {
  if ((reason & ~kCancelOutermost) != kCancel)
    fail("_ITM_abortTransaction takes only the reasons of a cancel");
  thread_in_transaction(__func__).cancel((reason & kCancelOutermost) != 0);
}

/// The ABI has one mode to change to.
STMEXP_ITM_EXPORT void _ITM_changeTransactionMode(int /*mode*/) {
  thread_in_transaction(__func__).become_irrevocable();
}

STMEXP_ITM_EXPORT void _ITM_addUserCommitAction(void (*function)(void*), std::uint64_t resuming,
                                                void* argument) {
  if (resuming != kNoTransactionId) fail("a commit action cannot resume a transaction");
  thread_in_transaction(__func__).add_action({Action::Kind::on_commit, function, argument});
}

STMEXP_ITM_EXPORT void _ITM_addUserUndoAction(void (*function)(void*), void* argument) {
  thread_in_transaction(__func__).add_action({Action::Kind::on_undo, function, argument});
}

/// Ignoring it would write back into memory that the program may have freed.
STMEXP_ITM_EXPORT void _ITM_dropReferences(void* /*address*/, std::size_t /*size*/) {
  fail("_ITM_dropReferences is not supported, as in GCC's libitm");
}

STMEXP_ITM_EXPORT Execution _ITM_inTransaction() {
  return current_thread == nullptr ? Execution::outside : current_thread->execution();
}

STMEXP_ITM_EXPORT std::uint64_t _ITM_getTransactionId() {
  return current_thread == nullptr ? kNoTransactionId : current_thread->transaction_id();
}

STMEXP_ITM_EXPORT int _ITM_versionCompatible(int version) {
  return version == kAbiVersion ? 1 : 0;
}

STMEXP_ITM_EXPORT const char* _ITM_libraryVersion() {
  return "stmexp " STMEXP_ITM_VERSION;
}

STMEXP_ITM_EXPORT void _ITM_error(const void* /*location*/, int code) {
  fail("the program reported error " + std::to_string(code) + " in a transaction");
}

}  // namespace stmexp::itm
