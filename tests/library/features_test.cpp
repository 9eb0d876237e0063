// The parts of the interface that are templates, and so cannot pass through AnyStm.
#include <latch>
#include <map>
#include <random>
#include <string>

#include <stmexp/library/bounded_queue.hpp>
#include <stmexp/library/hash_map.hpp>
#include <stmexp/protocols/jvstm/jvstm.hpp>

#include "scenes.hpp"
#include "support/bench.hpp"

namespace stmexp::test {
namespace {

TEST(Features, OrElseTakesAnyNumberOfBranchesOfWhichSomeOnlyRetry) {
  const auto retries = [](Tx& tx) { tx.retry(); };
  const auto text = [](Tx&) { return "third"; };
  const auto string = [](Tx&) { return std::string("fourth"); };
  EXPECT_EQ(atomically([&](Tx& tx) { return tx.or_else(retries, retries, text, string, retries); }), "third");
  EXPECT_THROW(atomically([&](Tx& tx) { return tx.or_else([](Tx&) {}, text); }), UsageError);
}

TEST(Features, HandlersMayBeMoveOnly) {
  int seen = 0;
  atomically(
      [&](Tx& tx) { tx.on_commit([&seen, own = std::make_unique<int>(4)]() mutable { seen = ++*own; }); });
  EXPECT_EQ(seen, 5);
}

TEST(Features, DeadlinesAreOnAnyClockAndMayBeNever) {
  Var<int> flag;
  const auto deadline = std::chrono::system_clock::now() + 5ms;
  atomically([&](Tx& tx) { tx.retry_until(deadline); });
  EXPECT_GE(std::chrono::system_clock::now(), deadline);
  const std::jthread waker([&] { std::this_thread::sleep_for(5ms), flag.store(1); });
  const int seen = atomically([&](Tx& tx) {
    if (tx.read(flag) == 0) {
      tx.or_else([](Tx& t) { t.retry_for(std::chrono::hours::max()); },
                 [](Tx& t) { t.retry_until(std::chrono::steady_clock::time_point::max()); });
    }
    return tx.read(flag);
  });
  EXPECT_EQ(seen, 1);
  EXPECT_THROW(atomically([](Tx& tx) { tx.retry(std::stop_token()); }), UsageError);
}

TEST(Features, LargeValuesAreCollectedByTheirBytes) {
  struct Image : Counted {
    using Counted::Counted;
    std::array<char, 1 << 18> pixels;
  };
  // With this many threads alive, a batch by count would be of hundreds.
  std::latch joined(41), done(1);
  std::vector<std::jthread> idlers(40);
  for (auto& idler : idlers)
    idler = std::jthread([&] { atomically([](Tx&) {}), joined.count_down(), done.wait(); });
  joined.arrive_and_wait();
  int live = 0, peak = 0;
  Var<Image> image{Image(live)};
  for (int round = 0; round < 300; ++round) {
    image.store(Image(live));
    peak = std::max(peak, live);
  }
  done.count_down();
  EXPECT_EQ(peak, 1);
}

TEST(BoundedQueue, ItemsWeighAsGarbageWhatTheyHold) {
  EXPECT_GT(detail::weight_of(std::optional(std::string(100'000, 'x'))), 100'000);
}

TEST(BoundedQueue, BlocksBothWaysKeepsOrderAndComposes) {
  BoundedQueue<std::string> first(2), second(3);
  std::vector<std::string> received;
  on_threads(3, [&](unsigned stage) {
    for (int item = 0; item < 300; ++item) {
      atomically([&](Tx& tx) {
        if (stage == 0) first.push(tx, std::to_string(item));
        if (stage == 1) second.push(tx, first.pop(tx));
        if (stage == 2) tx.on_commit([&received, taken = second.pop(tx)] { received.push_back(taken); });
      });
    }
  });
  for (int item = 0; item < 300; ++item) ASSERT_EQ(received.at(item), std::to_string(item));
  atomically([&](Tx& tx) {
    EXPECT_TRUE(first.empty(tx) && !first.try_pop(tx));
    EXPECT_TRUE(first.try_push(tx, "a") && first.try_push(tx, "b") && !first.try_push(tx, "c"));
    EXPECT_TRUE(first.full(tx) && first.size(tx) == first.capacity());
    EXPECT_EQ(first.peek(tx), "a");
  });
  EXPECT_THROW(BoundedQueue<std::string>(0), UsageError);
}

/// With `shift`, more and more keys have equal hashes.
struct CoarseHash {
  std::size_t operator()(int key) const { return static_cast<std::size_t>(key) >> shift; }
  int shift = 0;
};
using Map = HashMap<int, std::string, Stm<>, CoarseHash>;

TEST(HashMap, AgreesWithAnOrdinaryMapAlsoWhenHashesCollideAndTransactionsAreUndone) {
  for (const int shift : {0, 5}) {
    Map map(CoarseHash{shift});
    std::map<int, std::string> expected;
    std::mt19937 random(1);
    for (int round = 0; round < 3000; ++round) {
      const int key = static_cast<int>(random() % 500);
      const std::string value = std::to_string(round);
      const auto choice = random() % 4;
      atomically([&](Tx& tx) {
        tx.or_else([&](Tx&) { map.insert(tx, key + 500, value), map.erase(tx, key), tx.retry(); },
                   [](Tx&) {});
        ASSERT_EQ(map.find(tx, key), expected.contains(key) ? std::optional(expected[key]) : std::nullopt);
        const bool was_absent = choice == 0   ? !map.erase(tx, key)
                                : choice == 1 ? map.insert(tx, key, value)
                                              : map.insert_or_assign(tx, key, value);
        ASSERT_EQ(was_absent, !expected.contains(key));
      });
      if (choice == 0) expected.erase(key);
      if (choice == 1) expected.emplace(key, value);
      if (choice > 1) expected[key] = value;
    }
    atomically([&](Tx& tx) {
      std::map<int, std::string> found;
      map.for_each(tx, [&](int key, const std::string& value) { found[key] = value; });
      EXPECT_EQ(found, expected);
      EXPECT_EQ(map.size(tx), expected.size());
      map.clear(tx);
      EXPECT_TRUE(map.empty(tx));
    });
  }
}

TEST(HashMap, MovesBetweenTwoMapsLoseNothingWhileTheyGrow) {
  Map from, to;
  on_threads(4, [&](unsigned thread) {
    for (int key = static_cast<int>(thread % 2); key < 600; key += 2) {
      atomically([&](Tx& tx) {
        if (thread < 2) return static_cast<void>(from.insert(tx, key, "item"));
        if (!from.contains(tx, key)) tx.retry();
        to.insert(tx, key, *from.find(tx, key));
        from.erase(tx, key);
      });
    }
  });
  EXPECT_EQ(atomically([&](Tx& tx) { return std::pair(from.size(tx), to.size(tx)); }), std::pair(0UL, 600UL));
}

using Versioned = Stm<Jvstm>;

/// Runs `body`, and then has another thread run `rival` before the first commit. Returns the attempts made.
int attempts_against(const Action& rival, const std::function<void(Versioned::Tx&)>& body) {
  int attempts = 0;
  Versioned::atomically(Hint::update, [&](Versioned::Tx& tx) {
    body(tx);
    if (++attempts == 1) std::thread(rival).join();
  });
  return attempts;
}

TEST(VersionedBoxes, APerTransactionBoxPutsOffAConflictingUpdateUntilTheCommit) {
  Versioned::Var<std::string> log;
  Versioned::PerTransactionBox<std::string> pending(
      "", [&](Versioned::Tx& tx, const std::string& text) { tx.write(log, tx.read(log) + text); });
  const auto append = [&](Versioned::Tx& tx) {
    pending.put(tx, pending.get(tx) + "a");
    tx.or_else([&](Versioned::Tx&) { pending.put(tx, "undone"), tx.retry(); }, [](Versioned::Tx&) {});
    pending.put(tx, pending.get(tx) + "b");
  };
  EXPECT_EQ(attempts_against([&] { log.store("rival "); }, append), 1);
  Versioned::atomically(irrevocable, append);
  EXPECT_EQ(log.load(), "rival abab");
}

TEST(VersionedBoxes, ARestartableTransactionRunsAgainAloneIfItsResultStands) {
  Versioned::Var<std::string> text("a");
  Versioned::Var<int> result;
  int handled = 0;
  const auto body = [&](bool with_handler) {
    return [&, with_handler](Versioned::Tx& tx) {
      tx.write(result, tx.restartable([&, with_handler](Versioned::Tx& child) {
        if (with_handler) child.on_commit([&] { ++handled; });
        child.write(text, child.read(text) + "+");
        return child.read(text).size() > 3 ? 1 : 0;
      }));
    };
  };
  EXPECT_EQ(attempts_against([&] { text.store("b"); }, body(false)), 1);
  EXPECT_EQ(text.load(), "b+");
  EXPECT_EQ(attempts_against([&] { text.store("long"); }, body(false)), 2);
  EXPECT_EQ(text.load(), "long+");
  EXPECT_EQ(result.load(), 1);
  EXPECT_EQ(attempts_against([&] { text.store("longer"); }, body(true)), 2);
  EXPECT_EQ(handled, 1);
}

}  // namespace
}  // namespace stmexp::test
