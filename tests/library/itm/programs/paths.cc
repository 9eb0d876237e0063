// The checkpoint, the two code paths, irrevocability and clone tables.
#include <dlfcn.h>

#include "scenario.hh"

namespace {

constexpr std::uint32_t kBarriers = 1, kPlain = 2, kNeverCancels = 8, kGoesIrrevocable = 0x40;

alignas(256) long counter;
alignas(256) long twin;

NOT_INLINED void expect_irrevocable() noexcept {
  unsafe_step();
  CHECK(_ITM_inTransaction() == kIrrevocable);
}

/// Reads what the transaction has written, without barriers.
NOT_INLINED long plain_counter() {
  expect_irrevocable();
  return *static_cast<volatile long*>(&counter);
}

/// Its transaction has only a plain path.
PURE void begin_inner_irrevocable() noexcept {
  _ITM_beginTransaction(kPlain | kNeverCancels);
  twin = plain_counter();
  _ITM_commitTransaction();
}

NOT_INLINED void without_clone() {
  twin = plain_counter();
}

PURE void expect_revocable() noexcept {
  CHECK(_ITM_inTransaction() == kRevocable);
}

SAFE void with_clone() {
  expect_revocable();
  twin = counter;
}

/// Needs every register that a callee preserves.
SAFE void churn(std::atomic<int>& attempts) noexcept {
  const long a = counter, b = twin + 1, c = a * b + 2, d = c ^ 77, e = d * 5, f = e + a;
  const double x = static_cast<double>(c) / 3, y = x * x;
  restart_once(attempts);
  twin = a + b + c + d + e + f + static_cast<long>(x + y);
}

__attribute__((noipa)) double keeps_its_variables(long a, long b, long c, long d, double x, double y) {
  static std::atomic<int> attempts;
  long changed = a;
  __transaction_atomic {
    changed += ++counter;
    churn(attempts);
  }
  CHECK(attempts == 2 && changed == a + counter);
  return static_cast<double>(a + 2 * b + 3 * c + 4 * d) + x * y;
}

/// Nothing but the barriers of a transaction that says it has no plain path.
extern "C" void write_barrier(long*, long) __asm__("_ITM_WU8");

}  // namespace

SCENARIO(a_restart_restores_registers_and_variables) {
  CHECK(keeps_its_variables(1, 2, 3, 4, 0.5, 5) == 32.5);
}

SCENARIO(begin_chooses_a_path_that_exists) {
  CHECK((_ITM_beginTransaction(kPlain | kNeverCancels) & 3) == kPlain);
  expect_irrevocable();
  CHECK((_ITM_beginTransaction(kBarriers | kNeverCancels) & 3) == kBarriers);
  write_barrier(&counter, 41);
  _ITM_commitTransaction();
  CHECK(plain_counter() == 41);
  _ITM_commitTransaction();
  CHECK((_ITM_beginTransaction(kBarriers | kNeverCancels | kGoesIrrevocable) & 3) == kBarriers);
  expect_irrevocable();
  _ITM_commitTransaction();
  CHECK((_ITM_beginTransaction(kBarriers | kPlain | kNeverCancels) & 3) == kBarriers);
  CHECK(_ITM_inTransaction() == kRevocable);
  _ITM_commitTransaction();
}

NOT_INLINED static void count_and_request() {
  __transaction_relaxed {
    if (++counter == 1) twin = plain_counter();
  }
}

NOT_INLINED static void count_and_call(void (*function)()) {
  __transaction_relaxed {
    ++counter;
    function();
  }
}

SCENARIO(irrevocability_starts_on_request_without_a_clone_or_at_an_inner_begin) {
  counter = twin = 0;
  count_and_request();
  CHECK(counter == 1 && twin == 1);
  count_and_call(without_clone);
  CHECK(counter == 2 && twin == 2);
  count_and_call(with_clone);
  CHECK(counter == 3 && twin == 3);
  __transaction_atomic {
    ++counter;
    begin_inner_irrevocable();
  }
  CHECK(counter == 4 && twin == 4);
}

PURE static void give_way() noexcept {
  std::this_thread::yield();
}

NOT_INLINED static void step_slowly() {
  unsafe_step();
  ++counter;
  give_way();
  ++twin;
}

NOT_INLINED static void step_alone() {
  __transaction_relaxed { step_slowly(); }
}

SCENARIO(a_plain_path_runs_alone) {
  constexpr int kRounds = 500;
  counter = twin = 0;
  on_threads(4, [](int thread) {
    for (int round = 0; round < kRounds; ++round) {
      if ((round + thread) % 50 == 0) {
        step_alone();
      } else {
        long difference = 0;
        __transaction_atomic { difference = ++counter - ++twin; }
        CHECK(difference == 0);
      }
    }
  });
  CHECK(counter == 4 * kRounds && twin == 4 * kRounds);
}

SCENARIO(a_library_brings_its_clones_each_time_that_it_is_loaded) {
  using Add = void (*)(long*) transaction_safe;
  for (int round = 0; round < 2; ++round) {
    void* const library = dlopen(PLUGIN, RTLD_NOW);
    CHECK(library != nullptr);
    const auto add = reinterpret_cast<Add>(dlsym(library, "add_one"));
    counter = 0;
    __transaction_atomic { add(&counter); }
    __transaction_atomic {
      add(&counter);
      __transaction_cancel;
    }
    CHECK(counter == 1);
    dlclose(library);
  }
}

static long before_main = [] {
  counter = 8;
  count_and_call(with_clone);
  return twin;
}();

SCENARIO(transactions_and_clones_work_before_main) {
  CHECK(before_main == 9);
}
