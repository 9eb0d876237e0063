// A transfer through the library, beside the same one in the timed bank workload, under locks and on libitm.
// Usage: benchmark_library [ACCOUNTS]. See docs/library.md.
#include <oneapi/tbb/mutex.h>
#include <oneapi/tbb/spin_mutex.h>

#include <algorithm>
#include <cstdio>
#include <latch>
#include <mutex>
#include <numeric>

#include <stmexp/experiments/workloads/bank.hpp>
#include <stmexp/stmexp.hpp>
#ifdef STMEXP_BENCHMARK_LIBITM
#include <stmexp/protocols/peers/libitm.hpp>
#endif

#include "support/bench.hpp"

namespace stmexp::test {
namespace {

using Money = std::uint64_t;
constexpr int kRounds = 25;
constexpr auto kWindow = std::chrono::milliseconds(12);
constexpr double kTarget = 0.8;

/// Millions of `step(thread, random)` a second. Even one thread is not the main one, so that the C library
/// takes its locks as it does in any program that needs them.
template <class Step>
double rate_of(unsigned threads, Step step) {
  std::atomic<bool> stop = false;
  std::atomic<double> total = 0;
  std::latch ready(threads + 1);
  std::vector<std::jthread> workers;
  workers.reserve(threads);
  for (unsigned thread = 0; thread < threads; ++thread) {
    workers.emplace_back([&, thread] {
      Random random(1, thread);
      std::uint64_t steps = 0;
      ready.arrive_and_wait();
      const auto start = std::chrono::steady_clock::now();
      for (; !stop.load(std::memory_order_relaxed); ++steps) step(thread, random);
      total += static_cast<double>(steps) /
               std::chrono::duration<double, std::micro>(std::chrono::steady_clock::now() - start).count();
    });
  }
  ready.arrive_and_wait();
  std::this_thread::sleep_for(kWindow);
  stop = true;
  workers.clear();
  return total;
}

/// The rate of `transfer(thread, from, to, amount)` between any two accounts.
template <class Transfer>
double transfers(unsigned threads, std::size_t accounts, Transfer transfer) {
  return rate_of(threads, [=](unsigned thread, Random& random) {
    const std::size_t from = random.below(accounts);
    std::size_t to = from;
    while (to == from) to = random.below(accounts);
    transfer(thread, from, to, 1 + random.next() % 128);
  });
}

template <class Accounts, class Balance>
void require_balanced(const Accounts& accounts, Balance balance) {
  Money total = 0;
  for (const auto& account : accounts) total += balance(account);
  if (total != 0) throw std::logic_error("money was lost");
}

double through_library(unsigned threads, std::size_t count) {
  std::vector<Var<Money>> accounts(count);
  const double rate =
      transfers(threads, count, [&](unsigned, std::size_t from, std::size_t to, Money amount) {
        atomically([source = &accounts[from], target = &accounts[to], amount](Tx& tx) {
          tx.write(*source, tx.read(*source) - amount);
          tx.write(*target, tx.read(*target) + amount);
        });
      });
  require_balanced(accounts, [](const Var<Money>& account) { return account.load(); });
  return rate;
}

/// The body of the bank workload on the workloads' own interface, drawn as cheaply as the library's.
template <template <class> class ProtocolOf>
double through_core(unsigned threads, std::size_t count) {
  using B = Bench<ProtocolOf>;
  B bench(threads);
  const auto accounts = bench.arena.template array<typename B::Var>(count, "accounts");
  const double rate =
      transfers(threads, count, [&](unsigned thread, std::size_t from, std::size_t to, Money amount) {
        atomically(cheap_abort, bench[thread], Hint::update,
                   [source = &accounts[from], target = &accounts[to], amount](typename B::Tx& tx) {
                     tx.write(*source, tx.read(*source) - amount);
                     tx.write(*target, tx.read(*target) + amount);
                   });
      });
  require_balanced(accounts, [](const typename B::Var& account) { return account.peek(); });
  return rate;
}

double bank_workload(unsigned threads, std::size_t count) {
  using Workload = Bank<Sser<NativeMemory>>;
  Parameters parameters{{"bank.accounts", std::to_string(count)}, {"bank.locality", "0"}};
  parameters.add_defaults(Workload::info().parameters);
  Bench<Sser> bench(threads, parameters);
  Workload bank(bench.setup);
  struct alignas(kIsolation) Isolated {
    Workload::Worker worker;
  };
  std::vector<Isolated> isolated(threads);
  for (unsigned thread = 0; thread < threads; ++thread) isolated[thread].worker = bank.join(bench[thread]);
  const double rate = rate_of(threads, [&](unsigned thread, Random& random) {
    bank.step(bench[thread], isolated[thread].worker, random);
  });
  std::vector<Workload::Worker> workers;
  workers.reserve(threads);
  for (const Isolated& each : isolated) workers.push_back(each.worker);
  if (const auto problem = bank.verify(workers)) throw std::logic_error(*problem);
  return rate;
}

template <class Mutex>
double under_one_lock(unsigned threads, std::size_t count) {
  std::vector<Money> accounts(count);
  alignas(kIsolation) Mutex mutex;
  const double rate =
      transfers(threads, count, [&](unsigned, std::size_t from, std::size_t to, Money amount) {
        const std::lock_guard guard(mutex);
        accounts[from] -= amount;
        accounts[to] += amount;
      });
  require_balanced(accounts, std::identity());
  return rate;
}

#ifdef STMEXP_BENCHMARK_LIBITM
template <class>
using LibitmOn = Libitm;
#endif

struct Contender {
  const char* name;
  double (*measure)(unsigned threads, std::size_t accounts);
};

/// The library first, and then what its target is set against.
constexpr Contender kContenders[] = {
    {"library", through_library},
    {"bank workload", bank_workload},
    {"its body alone", through_core<Sser>},
    {"std::mutex", under_one_lock<std::mutex>},
    {"tbb::mutex", under_one_lock<tbb::mutex>},
    {"tbb::spin_mutex", under_one_lock<tbb::spin_mutex>},
#ifdef STMEXP_BENCHMARK_LIBITM
    {"libitm (ml_wt)", through_core<LibitmOn>},
#endif
};

double quantile(std::vector<double> values, double share) {
  std::sort(values.begin(), values.end());
  return values[static_cast<std::size_t>(share * static_cast<double>(values.size()))];
}

/// Prints a row for each contender, and returns whether the library meets its target.
bool compare(unsigned threads, std::size_t accounts) {
  std::vector<std::vector<double>> rates(std::size(kContenders)), ratios(rates.size());
  for (int round = 0; round < kRounds; ++round) {
    for (std::size_t index = 0; index < rates.size(); ++index) {
      rates[index].push_back(kContenders[index].measure(threads, accounts));
      ratios[index].push_back(rates.front().back() / rates[index].back());
    }
  }
  for (std::size_t index = 0; index < rates.size(); ++index) {
    std::printf("%7u  %-16s %7.1f  %6.2f (%.2f to %.2f)\n", threads, kContenders[index].name,
                quantile(rates[index], 0.5), quantile(ratios[index], 0.5), quantile(ratios[index], 0.25),
                quantile(ratios[index], 0.75));
  }
  return quantile(ratios[1], 0.5) >= kTarget;
}

}  // namespace
}  // namespace stmexp::test

int main(int argc, char** argv) {
  char* end = nullptr;
  const long accounts = argc > 1 ? std::strtol(argv[1], &end, 10) : 10'000;
  if (argc > 2 || accounts < 2 || (end != nullptr && *end != '\0')) {
    std::fputs("usage: benchmark_library [ACCOUNTS], with at least 2 accounts\n", stderr);
    return 2;
  }
  std::printf(
      "threads  transfer by       M/s    library's ratio to it, median (quartiles) of interleaved rounds\n");
  bool met = true;
  for (const unsigned threads : {1U, 2U})
    met &= stmexp::test::compare(threads, static_cast<std::size_t>(accounts));
  std::printf("the library %s 80%% of the bank workload's rate\n", met ? "reaches" : "misses");
  return met ? 0 : 1;
}
