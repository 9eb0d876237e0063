// What may happen only once older transactions have ended.
#include "scenario.hh"

namespace {

alignas(256) long* shared;
alignas(256) long* handed_over;
alignas(256) long unrelated;

std::atomic<int> joined, entered, released, action_ran;

void join_runtime() {
  __transaction_atomic { ++unrelated; }
  bump(joined);
}

PURE void stall_once() noexcept {
  if (bump(entered) == 1) await(released, 1);
}

/// Reads the pointer, and stalls before it follows it.
void old_reader(int threads) {
  join_runtime();
  await(joined, threads);
  long seen = 0;
  __transaction_atomic {
    if (long* const node = shared) {
      stall_once();
      seen = *node;
    }
  }
  CHECK(seen == 0 || seen == 5);
}

void note_action(void* /*argument*/) {
  bump(action_ran);
}

void reset() {
  joined = entered = released = action_ran = 0;
  shared = new long(5);
  handed_over = nullptr;
}

void await_plainly(long* const& pointer, bool null) {
  while ((__atomic_load_n(&pointer, __ATOMIC_ACQUIRE) == nullptr) != null) std::this_thread::yield();
}

}  // namespace

SCENARIO(frees_and_actions_wait_for_older_transactions) {
  if (readers_hold_locks()) return;
  reset();
  std::atomic<int> returned{0}, done{0};
  on_threads(3, [&](int thread) {
    if (thread == 0) {
      old_reader(2);
    } else if (thread == 1) {
      join_runtime();
      await(entered, 1);
      __transaction_atomic {
        delete shared;
        shared = nullptr;
        _ITM_addUserCommitAction(note_action, kNoTransaction, nullptr);
      }
      bump(returned);
      await(done, 1);
    } else {
      const long* const node = shared;
      await_plainly(shared, true);
      if (!privatization_is_safe()) await(returned, 1);
      linger();
      CHECK(privatization_is_safe() ? returned == 0 && action_ran == 0 : action_ran == 1);
      // The allocator would have put its own pointer there.
      CHECK(node == nullptr || *node == 5);
      bump(released);
      bump(done);
    }
  });
  CHECK(action_ran == 1);
}

SCENARIO(a_reader_that_is_handed_the_data_waits_too) {
  if (readers_hold_locks() || !privatization_is_safe()) return;
  reset();
  std::atomic<int> received{0};
  on_threads(4, [&](int thread) {
    if (thread == 0) return old_reader(3);
    if (thread == 3) {
      await_plainly(handed_over, false);
      linger();
      CHECK(received == 0);
      bump(released);
      return;
    }
    join_runtime();
    await(entered, 1);
    if (thread == 1) {
      __transaction_atomic {
        handed_over = shared;
        shared = nullptr;
      }
      return;
    }
    await_plainly(handed_over, false);
    long* node = nullptr;
    __transaction_atomic { node = handed_over; }
    bump(received);
    delete node;
  });
}

SCENARIO(privatized_data_is_left_alone) {
  if (!privatization_is_safe()) return;
  static long data[16];
  static std::atomic<int> finished;
  shared = data;
  on_threads(3, [](int thread) {
    while (thread != 0 && finished == 0) {
      __transaction_atomic {
        for (int index = 0; shared != nullptr && index < 16; ++index) ++shared[index];
      }
      std::this_thread::yield();
    }
    for (int round = 0; thread == 0 && round < 100; ++round) {
      __transaction_atomic { shared = nullptr; }
      for (volatile long& value : data) CHECK(value == data[0]);
      for (volatile long& value : data) value = 0;
      __transaction_atomic { shared = data; }
      if (round % 8 == 0) std::this_thread::yield();
    }
    finished = 1;
  });
}
