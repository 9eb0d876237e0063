// The Workload contract, and the Trial that runs any workload on any protocol.
#pragma once

#include <concepts>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include <stmexp/core/atomically.hpp>
#include <stmexp/core/random.hpp>
#include <stmexp/core/runtime.hpp>
#include <stmexp/experiments/registry/registry.hpp>

namespace stmexp {

/// One object, shared by all threads. Its data comes from Setup::arena or from Transaction::make, and
/// its random numbers from the generator that it is handed, so that modelled runs repeat.
///
///   Worker             a thread's private state, such as what it has committed
///   join(tx)           creates the thread's share of the data, and its Worker
///   step(tx, worker, random)   runs one transaction
///   verify(workers)    how the invariant is broken, if it is
///   release(memory)    optional: frees what came from Transaction::make
template <class W, class P>
concept Workload = std::constructible_from<W, const Setup&> && std::semiregular<typename W::Worker> &&
                   requires(W workload, Transaction<P>& tx, typename W::Worker& worker, Random& random,
                            const std::vector<typename W::Worker>& workers) {
                     { W::info() } -> std::same_as<WorkloadInfo>;
                     { workload.join(tx) } -> std::same_as<typename W::Worker>;
                     workload.step(tx, worker, random);
                     { std::as_const(workload).verify(workers) } -> std::same_as<std::optional<std::string>>;
                   };

namespace detail {

/// What each thread of a trial keeps. Out of line, and so compiled once for all protocols.
template <class Worker>
class WorkerThreads {
 public:
  struct alignas(kIsolation) State {
    Worker worker;
    Random random;
    std::optional<std::string> failure;

    [[gnu::noinline]] void fail(const BrokenInvariant& broken) { failure = broken.what(); }
  };

  [[gnu::noinline]] explicit WorkerThreads(const Setup& setup)
      : seed_(setup.seed), states_(setup.threads()) {}
  [[gnu::noinline]] ~WorkerThreads() { states_.clear(); }

  [[gnu::noinline]] State& add(unsigned thread) {
    return *(states_[thread] = std::make_unique<State>(State{{}, Random(seed_, thread), {}}));
  }
  State& operator[](unsigned thread) const { return *states_[thread]; }
  [[nodiscard]] bool all_added() const { return states_.back() != nullptr; }

  using Verify = std::optional<std::string> (*)(const void* workload, const std::vector<Worker>& workers);

  /// A thread's failure, or else the workload's verdict.
  [[gnu::noinline]] std::optional<std::string> verdict(const void* workload, Verify verify) const {
    std::vector<Worker> workers;
    for (const auto& state : states_) {
      if (state->failure) return state->failure;
      workers.push_back(state->worker);
    }
    return verify(workload, workers);
  }

 private:
  std::uint64_t seed_;
  std::vector<std::unique_ptr<State>> states_;
};

}  // namespace detail

template <Protocol P, Workload<P> W>
class TrialOf final : public Trial<typename P::Memory> {
  using Memory = typename P::Memory;

 public:
  static std::unique_ptr<Trial<Memory>> make(const Setup& setup, ClockFactory<Memory> make_clock) {
    return std::make_unique<TrialOf>(setup, make_clock);
  }

  [[gnu::noinline]] TrialOf(const Setup& setup, ClockFactory<Memory> make_clock)
      : runtime_(setup, make_clock(setup)), workload_(setup), threads_(setup) {}

  [[gnu::noinline]] ~TrialOf() override {
    if constexpr (requires(Memory memory) { workload_.release(memory); }) {
      // A broken structure may not be safe to walk.
      if (threads_.all_added() && !verify()) workload_.release(runtime_[0].memory);
    }
  }

  void prepare(unsigned thread, Memory memory) override {
    Transaction<P>& tx = runtime_.attach(thread, memory);
    auto& state = threads_.add(thread);
    try {
      state.worker = workload_.join(tx);
    } catch (const BrokenInvariant& broken) {
      state.fail(broken);
    }
    tx.reclaimer.leave();
    tx.statistics = {};
  }

  void run(unsigned thread, const std::atomic<bool>& stop) override {
    if (!stop.load(std::memory_order_relaxed)) step_until(thread, stop, stop);
    runtime_[thread].reclaimer.leave();
  }

  bool step(unsigned thread, const std::atomic<bool>& stop) override {
    static const std::atomic<bool> kAtOnce = true;
    return step_until(thread, kAtOnce, stop);
  }

  void forget_peaks(unsigned thread) override { runtime_[thread].statistics.most_aborts_in_a_row = 0; }

  [[nodiscard]] Statistics statistics(unsigned thread) const override { return runtime_[thread].statistics; }

  [[nodiscard]] std::optional<std::string> verify() const override {
    return threads_.verdict(&workload_,
                            [](const void* workload, const std::vector<typename W::Worker>& workers) {
                              return static_cast<const W*>(workload)->verify(workers);
                            });
  }

 private:
  /// The only place where the workload's step is compiled.
  [[gnu::noinline]] bool step_until(unsigned thread, const std::atomic<bool>& enough,
                                    const std::atomic<bool>& give_up) {
    Transaction<P>& tx = runtime_[thread];
    auto& state = threads_[thread];
    if (state.failure) return false;
    tx.give_up_on(&give_up);
    try {
      do {
        workload_.step(tx, state.worker, state.random);
      } while (!enough.load(std::memory_order_relaxed));
      return true;
    } catch (const GaveUp&) {  // NOLINT(bugprone-empty-catch): the run is over
    } catch (const BrokenInvariant& broken) {
      state.fail(broken);
    }
    return false;
  }

  Runtime<P> runtime_;
  W workload_;
  detail::WorkerThreads<typename W::Worker> threads_;
};

}  // namespace stmexp
