// C++ exceptions, and libstdc++'s transaction-safe classes.
#include <cstring>
#include <exception>
#include <stdexcept>

#include "scenario.hh"

namespace {

alignas(256) long written;
std::atomic<int> destroyed;
std::atomic<int> attempts;

/// Owns a block, so that a leak or a second destruction shows.
struct Thrown {
  explicit Thrown(long number) : value(new long(number)) {}
  ~Thrown() {
    bump(destroyed);
    delete value;
  }

  long* value;
};

SAFE void throw_one(long number) {
  throw Thrown(number);
}

PURE void throw_plainly() {
  throw Thrown(4);
}

/// GCC 12 fails on a `throw;` that is written in a transaction.
PURE void rethrow() {
  throw;
}

struct RestartsWhileUnwinding {
  ~RestartsWhileUnwinding() { restart_once(attempts); }
};

/// The second run is checked for leaks; in the first, logs grow.
void twice(int destructions, void (*work)()) {
  for (int run = 0; run < 2; ++run) {
    const long blocks = live_blocks();
    written = destroyed = attempts = 0;
    work();
    CHECK(destroyed == destructions);
    CHECK(std::uncaught_exceptions() == 0 && !std::current_exception());
    CHECK(run == 0 || live_blocks() == blocks);
  }
}

}  // namespace

SCENARIO(an_exception_that_leaves_a_transaction_commits_it) {
  twice(1, [] {
    try {
      __transaction_atomic {
        written = 1;
        throw_one(2);
      }
    } catch (const Thrown& thrown) {
      written += *thrown.value;
    }
    CHECK(written == 3);
  });
}

template <bool Plainly>
static void throw_through_a_commit_that_fails() {
  Rival rival;
  try {
    __transaction_atomic {
      bump(attempts);
      written = Rival::target + 1;
      rival.strike_once();
      Plainly ? throw_plainly() : throw_one(4);
    }
  } catch (const Thrown& thrown) {
    written += *thrown.value;
  }
  CHECK(attempts >= 2 && written == 6);
}

SCENARIO(that_commit_may_restart) {
  if (readers_hold_locks()) return;
  destroyed = attempts = 0;
  throw_through_a_commit_that_fails<false>();
  CHECK(destroyed == 1 && std::uncaught_exceptions() == 0);
  destroyed = attempts = 0;
  throw_through_a_commit_that_fails<true>();
  CHECK(destroyed >= 2 && std::uncaught_exceptions() == 0);
}

SCENARIO(a_rollback_undoes_exceptions_in_flight_being_handled_and_finished) {
  twice(1, [] {
    __transaction_atomic {
      try {
        const RestartsWhileUnwinding guard;
        throw_one(1);
      } catch (const Thrown& thrown) {
        written += *thrown.value;
      }
    }
    CHECK(attempts == 2 && written == 1);
  });
  twice(1, [] {
    __transaction_atomic {
      try {
        throw_one(1);
      } catch (const Thrown&) {
        try {
          rethrow();
        } catch (const Thrown& thrown) {
          written += *thrown.value;
          restart_once(attempts);
        }
      }
    }
    CHECK(attempts == 2 && written == 1);
  });
  twice(0, [] {
    __transaction_atomic {
      try {
        throw_one(1);
      } catch (const Thrown& thrown) {
        written = *thrown.value;
      }
      if (written == 1) __transaction_cancel;
    }
    CHECK(written == 0);
  });
}

SCENARIO(a_rollback_keeps_the_exception_that_is_handled_around_it) {
  twice(1, [] {
    try {
      throw_plainly();
    } catch (const Thrown& outer) {
      __transaction_atomic {
        try {
          rethrow();
        } catch (const Thrown& thrown) {
          written += *thrown.value;
          restart_once(attempts);
        }
      }
      CHECK(destroyed == 0 && *outer.value == 4 && written == 4);
    }
  });
}

SCENARIO(the_standard_exceptions_work_in_transactions) {
  twice(0, [] {
    try {
      __transaction_atomic {
        try {
          throw std::out_of_range("caught inside");
        } catch (const std::logic_error& error) {
          written = error.logic_error::what()[0];
        }
        const std::runtime_error local("local");
        written += local.what()[0];
        throw std::runtime_error("leaves");
      }
    } catch (const std::exception& error) {
      written += std::strcmp(error.what(), "leaves") == 0 ? 1 : 0;
    }
    CHECK(written == 'c' + 'l' + 1);
  });
}
