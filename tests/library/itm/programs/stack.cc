// Local variables: in frames that die, in frames that live on, and shared with other threads.
#include <ucontext.h>

#include <vector>

#include "scenario.hh"

namespace {

long total;

SAFE void fill(long* values, int count, long value) noexcept {
  for (int index = 0; index < count; ++index) values[index] = value;
}

SAFE long sum_in_dead_frames(int depth) noexcept {
  long values[300];
  fill(values, 300, 1);
  escape(values);
  // Its log names a frame that is dead by the time that the outer transaction is undone.
  __transaction_atomic {
    fill(values, 300, 2);
    if (depth % 2 == 0) __transaction_cancel;
  }
  return values[depth] + (depth == 0 ? 0 : sum_in_dead_frames(depth - 1));
}

void use_dead_frames() {
  total = 0;
  __transaction_atomic { total = sum_in_dead_frames(3); }
  __transaction_atomic {
    total += sum_in_dead_frames(3);
    __transaction_cancel;
  }
  CHECK(total == 6);
}

struct Large {
  long values[8];
};

__attribute__((transaction_safe, noipa)) long last_of(Large large) noexcept {
  return large.values[7];
}

PURE long plain_read(const long* value) noexcept {
  return *static_cast<const volatile long*>(value);
}

}  // namespace

SCENARIO(writes_to_dead_frames_are_neither_written_back_nor_undone) {
  use_dead_frames();
}

SCENARIO(a_live_frame_is_written_in_place_and_restored) {
  on_threads(1, [](int) {
    Large large{};
    __transaction_atomic {
      fill(large.values, 8, 5);
      total = last_of(large) + plain_read(large.values);
    }
    CHECK(total == 10);
    __transaction_atomic {
      fill(large.values, 8, 6);
      __transaction_cancel;
    }
    CHECK(large.values[0] == 5 && large.values[7] == 5);
  });
}

SCENARIO(a_logged_array_is_restored) {
  static std::atomic<int> attempts;
  long counts[4] = {1, 2, 3, 4};
  const int index = peek(attempts) + 2;
  __transaction_atomic {
    for (int step = index; step < 4; ++step) counts[step] += total + 1;
    restart_once(attempts);
  }
  CHECK(counts[index] == total + 4 && counts[index - 1] == 2);
}

SAFE static void add_slowly(long* counter, int round) noexcept;
PURE static void yield_now_and_then(int round) noexcept {
  if (round % 64 == 0) std::this_thread::yield();
}
static void add_slowly(long* counter, int round) noexcept {
  const long before = *counter;
  yield_now_and_then(round);
  *counter = before + 1;
}

SCENARIO(a_local_variable_may_be_shared_with_other_threads) {
  constexpr int kRounds = 1000;
  on_threads(1, [](int) {
    long counters[kRounds] = {};
    const auto count = [&counters] {
      for (int round = kRounds; round-- > 0;) {
        __transaction_atomic {
          add_slowly(&counters[kRounds - 1], round);
          add_slowly(&counters[round], 1);
        }
      }
    };
    std::thread first(count), second(count);
    count();
    first.join();
    second.join();
    CHECK(counters[kRounds - 1] == 3 * kRounds + 3 && counters[0] == 3);
  });
}

SCENARIO(a_stack_of_the_programs_own_making_works) {
  std::vector<char> stack(1 << 18);
  ucontext_t caller, fiber;
  getcontext(&fiber);
  fiber.uc_stack = {stack.data(), 0, stack.size()};
  fiber.uc_link = &caller;
  makecontext(&fiber, use_dead_frames, 0);
  swapcontext(&caller, &fiber);
  CHECK(total == 6);
}
