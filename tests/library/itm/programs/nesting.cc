// Cancels, allocation and the program's actions.
#include <cstdlib>
#include <cstring>

#include "scenario.hh"

namespace {

long outer, inner;
long* kept;
long* lost;
char trail[16];

void leave_mark(void* mark) {
  trail[std::strlen(trail)] = *static_cast<const char*>(mark);
}

PURE void on_commit_and_undo(const char* marks) noexcept {
  _ITM_addUserCommitAction(leave_mark, kNoTransaction, const_cast<char*>(marks));
  _ITM_addUserUndoAction(leave_mark, const_cast<char*>(marks + 1));
}

bool trail_was(const char* marks) {
  const bool same = std::strcmp(trail, marks) == 0;
  std::memset(trail, 0, sizeof trail);
  return same;
}

SAFE void cancelled_inner() {
  __transaction_atomic {
    inner = 1;
    outer = 7;
    *kept = 8;
    lost = new long(9);
    delete kept;
    on_commit_and_undo("Bb");
    if (inner == 1) __transaction_cancel;
  }
}

__attribute__((transaction_may_cancel_outer, noinline)) void cancel_all() {
  __transaction_atomic {
    inner = 2;
    lost = new long;
    on_commit_and_undo("Bb");
    __transaction_cancel [[outer]];
  }
}

NOT_INLINED void call_cancelled_inner() {
  unsafe_step();
  cancelled_inner();
}

void run_transaction(void* /*argument*/) {
  __transaction_atomic {
    ++inner;
    on_commit_and_undo("Cc");
  }
}

/// On a thread of its own, whose exit releases what the runtime may still hold back.
void expect_no_leak(void (*work)()) {
  on_threads(1, [work](int) { work(); });
  // The first time, logs grow and sites are noted.
  const long before = live_blocks();
  on_threads(1, [work](int) { work(); });
  CHECK(live_blocks() == before);
}

}  // namespace

SCENARIO(an_inner_cancel_undoes_the_inner_transaction_alone) {
  expect_no_leak([] {
    outer = inner = 0;
    __transaction_atomic {
      outer = 1;
      kept = new long(2);
      on_commit_and_undo("Aa");
      cancelled_inner();
      outer += *kept;
    }
    CHECK(outer == 3 && inner == 0 && lost == nullptr && *kept == 2 && trail_was("bA"));
    __transaction_relaxed { call_cancelled_inner(); }
    CHECK(outer == 3 && inner == 0 && lost == nullptr && *kept == 2 && trail_was("b"));
    __transaction_atomic { delete kept; }
  });
}

SCENARIO(an_outer_cancel_undoes_all) {
  expect_no_leak([] {
    outer = inner = 0;
    __transaction_atomic [[outer]] {
      outer = 1;
      kept = new long[3];
      on_commit_and_undo("Aa");
      cancel_all();
    }
    CHECK(outer == 0 && inner == 0 && lost == nullptr && trail_was("ba"));
  });
}

SCENARIO(a_restart_releases_allocations_and_keeps_what_was_freed) {
  expect_no_leak([] {
    static std::atomic<int> attempts;
    attempts = 0;
    kept = new long[2]{3, 4};
    __transaction_atomic {
      long* const next = new long[2];
      next[0] = kept[0] + kept[1];
      delete[] kept;
      kept = next;
      restart_once(attempts);
    }
    CHECK(attempts == 2 && kept[0] == 7);
    delete[] kept;
  });
}

SCENARIO(a_transaction_may_allocate_any_number_of_blocks) {
  constexpr long kBlocks = 6000;
  static long* blocks[kBlocks];
  __transaction_atomic {
    for (long index = 0; index < kBlocks; ++index) blocks[index] = static_cast<long*>(std::calloc(2, 8));
    for (long index = 0; index < kBlocks; ++index) blocks[index][0] = index + blocks[index][1];
  }
  for (long index = 0; index < kBlocks; ++index) CHECK(blocks[index][0] == index);
  __transaction_atomic {
    for (long* block : blocks) std::free(block);
  }
}

SCENARIO(actions_may_run_transactions) {
  static std::atomic<int> attempts;
  outer = inner = 0;
  __transaction_atomic {
    ++outer;
    _ITM_addUserUndoAction(run_transaction, nullptr);
    _ITM_addUserCommitAction(run_transaction, kNoTransaction, nullptr);
    on_commit_and_undo("Aa");
    restart_once(attempts);
  }
  CHECK(outer == 1 && inner == 2 && trail_was("aCCA"));
}
