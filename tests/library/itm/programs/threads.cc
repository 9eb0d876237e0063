// The life of threads and processes.
#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

#include <set>

#include "scenario.hh"

namespace {

long tally;

void increment() {
  __transaction_atomic { ++tally; }
}

}  // namespace

SCENARIO(queries_work_before_a_threads_first_transaction) {
  static std::uint64_t ids[2][2];
  on_threads(2, [](int thread) {
    CHECK(_ITM_inTransaction() == kOutside && _ITM_getTransactionId() == kNoTransaction);
    for (std::uint64_t& id : ids[thread]) {
      __transaction_atomic { id = _ITM_getTransactionId(); }
    }
    CHECK(_ITM_inTransaction() == kOutside && _ITM_getTransactionId() == kNoTransaction);
  });
  CHECK((std::set{kNoTransaction, ids[0][0], ids[0][1], ids[1][0], ids[1][1]}.size() == 5));
  CHECK(_ITM_versionCompatible(90) != 0 && _ITM_versionCompatible(89) == 0);
}

SCENARIO(transactions_run_while_a_thread_exits) {
  static pthread_key_t key;
  struct Local {
    ~Local() { increment(); }
  };
  tally = 0;
  pthread_key_create(&key, [](void*) { increment(); });
  on_threads(3, [](int) {
    thread_local const Local local;
    pthread_setspecific(key, &local);
    increment();
  });
  CHECK(tally == 9);
}

SCENARIO(more_than_64_threads_take_part_at_once) {
  constexpr int kThreads = 70;
  static pthread_barrier_t barrier;
  pthread_barrier_init(&barrier, nullptr, kThreads);
  tally = 0;
  on_threads(kThreads, [](int) {
    increment();
    pthread_barrier_wait(&barrier);
    increment();
  });
  CHECK(tally == 2 * kThreads);
}

SCENARIO(the_child_of_a_fork_runs_transactions) {
  static std::atomic<int> started, finished;
  std::thread busy([] {
    for (increment(), bump(started); finished == 0;) increment();
  });
  await(started, 1);
  for (int round = 0; round < 3; ++round) {
    const pid_t child = fork();
    if (child == 0) {
      const long before = tally;
      increment();
      _exit(tally == before + 1 ? 0 : 1);
    }
    int status = -1;
    CHECK(waitpid(child, &status, 0) == child && status == 0);
  }
  finished = 1;
  busy.join();
}

SCENARIO(transfers_keep_the_total) {
  constexpr int kAccounts = 64;
  static int balances[kAccounts];
  on_threads(4, [](int thread) {
    for (int round = 0; round < 2000; ++round) {
      int total = 0;
      if (round % 20 == 0) {
        __transaction_atomic {
          for (const int balance : balances) total += balance;
        }
      } else {
        __transaction_atomic {
          balances[(round * 7 + thread) % kAccounts] -= round;
          balances[round * 13 % kAccounts] += round;
        }
      }
      CHECK(total == 0);
    }
  });
}

/// The tests of the statistics know these counts: 7 commits, 2 of them serial, and 3 cancels.
SCENARIO(known_counts) {
  for (int round = 0; round < 5; ++round) increment();
  for (int round = 0; round < 2; ++round) {
    __transaction_relaxed { tally += getpid(); }
  }
  for (int round = 0; round < 3; ++round) {
    __transaction_atomic {
      if (++tally != 0) __transaction_cancel;
    }
  }
}
