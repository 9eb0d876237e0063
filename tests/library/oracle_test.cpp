// Random programs of nesting, or_else, retries, exceptions, handlers and allocation run on several threads.
// A serial interpreter, which undoes by copying its state, then runs them in the order of their commits.
#include <array>
#include <random>

#include "scenes.hpp"

namespace stmexp::test {
namespace {

constexpr std::size_t kVariables = 4;

enum class Op : std::uint8_t {
  read,
  write,
  replace,     ///< a value on the heap
  reallocate,  ///< frees one object and makes another
  on_commit,
  on_abort,
  irrevocable,
  maybe_retry,
  maybe_throw,
  nest,
  or_else,
  catch_error,  ///< around a nested transaction
  swallow,      ///< catch (...), with no transaction of its own
  wrap,
};

struct Step {
  Op op;
  std::size_t variable;
  int label;
  std::vector<Step> first, second;
};
using Steps = std::vector<Step>;

Steps random_steps(std::mt19937& random, int depth) {
  Steps steps(1 + random() % 4);
  for (Step& step : steps) {
    step.op = static_cast<Op>(random() % (depth == 0 ? static_cast<unsigned>(Op::nest) : 14));
    if (step.op == Op::irrevocable && random() % 8 != 0) step.op = Op::write;
    step.variable = random() % kVariables;
    step.label = static_cast<int>(random() % 1'000'000);
    if (step.op >= Op::nest) step.first = random_steps(random, depth - 1);
    if (step.op == Op::or_else) step.second = random_steps(random, depth - 1);
  }
  return steps;
}

long mixed(long digest, long value) {
  return (digest * 31 + value + 1) % 1'000'003;
}

/// What a program can tell of its own run.
struct Trace {
  long digest = 0;  ///< of all that it has read, also in parts that were undone, but not after a signal
  std::vector<int> handlers;
  int ending = 0;  ///< 0 normally, 1 by a retry, 2 by an exception
};

class Oracle {
 public:
  struct State {
    std::array<long, kVariables> numbers{}, values{}, objects{};
    std::vector<int> on_commit;
  };

  Trace run(const Steps& steps) {
    trace_ = {};
    state.on_commit.clear();
    on_abort_.clear();
    trace_.ending = nest(steps);
    for (auto handler = on_abort_.rbegin(); handler != on_abort_.rend(); ++handler) {
      if (handler->second) trace_.handlers.push_back(handler->first);
    }
    trace_.handlers.insert(trace_.handlers.end(), state.on_commit.begin(), state.on_commit.end());
    return trace_;
  }

  State state;

 private:
  static constexpr int kRetry = 1, kError = 2;

  int nest(const Steps& steps) {
    const State before = state;
    const std::size_t handlers = on_abort_.size();
    const int ending = run_all(steps);
    if (ending == 0) return 0;
    state = before;
    for (std::size_t index = handlers; index < on_abort_.size(); ++index) on_abort_[index].second = true;
    return ending;
  }

  int run_all(const Steps& steps) {
    for (const Step& step : steps) {
      if (const int ending = run_one(step)) return ending;
    }
    return 0;
  }

  int run_one(const Step& step) {
    long& digest = trace_.digest;
    const auto exchange = [&](long& place) { return place = digest = mixed(digest, place), 0; };
    const auto without = [](int absorbed, int ending) { return ending == absorbed ? 0 : ending; };
    switch (step.op) {
      case Op::read:
        return digest = mixed(digest, state.numbers[step.variable]), 0;
      case Op::write:
        return state.numbers[step.variable] = mixed(digest, step.label), 0;
      case Op::replace:
        return exchange(state.values[step.variable]);
      case Op::reallocate:
        return exchange(state.objects[step.variable]);
      case Op::on_commit:
        return state.on_commit.push_back(step.label), 0;
      case Op::on_abort:
        return on_abort_.emplace_back(step.label, false), 0;
      case Op::irrevocable:
        return 0;
      case Op::maybe_retry:
        return (digest + step.label) % 2 == 0 ? kRetry : 0;
      case Op::maybe_throw:
        return (digest + step.label) % 3 == 0 ? kError : 0;
      case Op::nest:
        return nest(step.first);
      case Op::or_else: {
        const int ending = nest(step.first);
        return ending == kRetry ? nest(step.second) : ending;
      }
      case Op::catch_error:
        return without(kError, nest(step.first));
      case Op::swallow:
        return without(kError, run_all(step.first));
      case Op::wrap:
        return run_all(step.first);
    }
    return 0;
  }

  Trace trace_;
  std::vector<std::pair<int, bool>> on_abort_;
};

class Subject {
 public:
  explicit Subject(AnyStm& stm) : stm_(stm), order_(stm.number()) {
    for (std::size_t index = 0; index < kVariables; ++index) {
      numbers_[index] = stm.number();
      values_[index] = stm.owner(counted(0));
      objects_[index] = stm.number();
      stm.atomically([&] { stm.store(*objects_[index], reinterpret_cast<long>(stm.make(counted(0)))); });
    }
  }

  /// Returns its place in the serial order.
  long run(const Steps& steps, Trace& trace) {
    long place = 0;
    stm_.atomically([&] {
      trace = {};
      place = stm_.load(*order_);
      try {
        stm_.or_else([&] { run_all(steps, trace); }, [&] { trace.ending = 1; });
      } catch (const std::runtime_error&) {
        trace.ending = 2;
      }
      stm_.store(*order_, place + 1);
    });
    return place;
  }

  /// Compares the final state, and frees it.
  void finish(const Oracle::State& expected) {
    for (std::size_t index = 0; index < kVariables; ++index) {
      EXPECT_EQ(stm_.load(*numbers_[index]), expected.numbers[index]);
      EXPECT_EQ(number_in(stm_.load(*values_[index])), expected.values[index]);
      EXPECT_EQ(number_in(*object(index)), expected.objects[index]);
      stm_.atomically([&] { stm_.free(object(index)); });
      values_[index].reset();
    }
    stm_.quiesce();
    EXPECT_EQ(live_, 0);
  }

 private:
  Owned counted(long number) {
    ++live_;
    return {new long(number), [this](const long* own) { delete own, --live_; }};
  }
  static long number_in(const Owned& owned) { return *static_cast<long*>(owned.get()); }
  Owned* object(std::size_t index) { return reinterpret_cast<Owned*>(stm_.load(*objects_[index])); }

  void run_all(const Steps& steps, Trace& trace) {
    for (const Step& step : steps) run_one(step, trace);
  }

  void run_one(const Step& step, Trace& trace) {
    long& digest = trace.digest;
    const Action first = [&] { run_all(step.first, trace); };
    const Action handler = [&trace, label = step.label] { trace.handlers.push_back(label); };
    switch (step.op) {
      case Op::read:
        digest = mixed(digest, stm_.load(*numbers_[step.variable]));
        return;
      case Op::write:
        return stm_.store(*numbers_[step.variable], mixed(digest, step.label));
      case Op::replace:
        digest = mixed(digest, number_in(stm_.load(*values_[step.variable])));
        return stm_.store(*values_[step.variable], counted(digest));
      case Op::reallocate:
        digest = mixed(digest, number_in(*object(step.variable)));
        stm_.free(object(step.variable));
        return stm_.store(*objects_[step.variable], reinterpret_cast<long>(stm_.make(counted(digest))));
      case Op::on_commit:
        return stm_.on_commit(handler);
      case Op::on_abort:
        return stm_.on_abort(handler);
      case Op::irrevocable:
        return stm_.become_irrevocable();
      case Op::maybe_retry:
        if (step.label % 5 == 0) std::this_thread::yield();
        return (digest + step.label) % 2 == 0 ? stm_.retry() : void();
      case Op::maybe_throw:
        return (digest + step.label) % 3 == 0 ? throw std::runtime_error("error") : void();
      case Op::nest:
        return stm_.atomically(first);
      case Op::or_else:
        return stm_.or_else(first, [&] { run_all(step.second, trace); });
      default:
        return run_catching(step.op, first);
    }
  }

  void run_catching(Op op, const Action& inside) {
    try {
      op == Op::catch_error ? stm_.atomically(inside) : inside();
    } catch (const std::runtime_error&) {
      if (op == Op::wrap) throw;
    } catch (...) {
      if (op == Op::catch_error) throw;
      if (op == Op::wrap) std::throw_with_nested(std::runtime_error("wrapped"));
    }
  }

  AnyStm& stm_;
  std::atomic<int> live_ = 0;
  std::unique_ptr<NumberVar> order_;
  std::array<std::unique_ptr<NumberVar>, kVariables> numbers_, objects_;
  std::array<std::unique_ptr<OwnerVar>, kVariables> values_;
};

// Other seeds: --gtest_random_seed=N, or --gtest_shuffle --gtest_repeat=N for a new one each time.
TEST_ON_EVERY_STM(RandomPrograms, AgreeWithASerialOracle) {
  constexpr std::size_t kThreads = 3, kProgramsEach = 200;
  const bool chosen = GTEST_FLAG_GET(random_seed) != 0 || GTEST_FLAG_GET(shuffle);
  const int seed = chosen ? ::testing::UnitTest::GetInstance()->random_seed() : 1;
  SCOPED_TRACE("seed " + std::to_string(seed));
  std::mt19937 random(static_cast<unsigned>(seed));
  struct Run {
    Steps steps;
    Trace trace;
    long place = 0;
  };
  std::vector<Run> runs(kThreads * kProgramsEach);
  for (Run& run : runs) run.steps = random_steps(random, 3);

  Subject subject(stm);
  std::vector<std::jthread> threads;
  threads.reserve(kThreads);
  for (std::size_t thread = 0; thread < kThreads; ++thread) {
    threads.emplace_back([&, thread] {
      for (std::size_t index = thread; index < runs.size(); index += kThreads)
        runs[index].place = subject.run(runs[index].steps, runs[index].trace);
    });
  }
  threads.clear();

  std::sort(runs.begin(), runs.end(), [](const Run& a, const Run& b) { return a.place < b.place; });
  Oracle oracle;
  std::array<int, 3> endings{};
  for (std::size_t place = 0; place < runs.size(); ++place) {
    ASSERT_EQ(runs[place].place, static_cast<long>(place));
    const Trace expected = oracle.run(runs[place].steps);
    ASSERT_EQ(runs[place].trace.ending, expected.ending) << "at " << place;
    ASSERT_EQ(runs[place].trace.digest, expected.digest) << "at " << place;
    ASSERT_EQ(runs[place].trace.handlers, expected.handlers) << "at " << place;
    ++endings.at(static_cast<std::size_t>(expected.ending));
  }
  EXPECT_THAT(endings, ::testing::Each(::testing::Gt(20)));
  subject.finish(oracle.state);
}

}  // namespace
}  // namespace stmexp::test
