#include <gtest/gtest.h>

#include <stmexp/protocols/jvstm/jvstm.hpp>
#include <stmexp/protocols/lsa.hpp>
#include <stmexp/protocols/permi.hpp>

#include "support/bench.hpp"

namespace stmexp::test {
namespace {

/// Counts what passes the allocator. Observed protocols use slabs under the sanitizers too.
class Heap final : public MemoryObserver {
 public:
  void access(const Word& /*word*/, Access /*access*/, Role /*role*/) override {}
  void begin_attempt() override {}
  void spin() override { throw std::logic_error("one thread cannot wait"); }
  void delay(std::uint64_t /*nanoseconds*/) override {}
  Time now() override { return 0; }
  [[nodiscard]] TimeScale time_scale() const override { return {}; }
  void* allocate(std::size_t bytes) override {
    ++allocations;
    most_bytes = std::max(most_bytes, live_bytes += bytes);
    return ::operator new(bytes);
  }
  void deallocate(void* block, std::size_t bytes) override {
    live_bytes -= bytes;
    ::operator delete(block);
  }

  std::size_t allocations = 0;
  std::size_t live_bytes = 0;
  std::size_t most_bytes = 0;
};

constexpr Word kCommits = 10'000;

/// Runs `use(transaction of thread 0, of thread 1)`, and expects all memory back afterwards.
template <class P, class Use>
void with_two_threads(Heap& heap, bool tiny_limits, Use use) {
  {
    HeapArena arena;
    const Setup setup{.arena = arena, .seats = std::vector<Seat>(2), .tiny_limits = tiny_limits};
    Runtime<P> runtime(setup, make_clock<GlobalClock, ObservedMemory>(setup));
    use(runtime.attach(0, ObservedMemory(heap)), runtime.attach(1, ObservedMemory(heap)));
  }
  EXPECT_EQ(heap.live_bytes, 0U);
}

template <class P>
void count_up(Transaction<P>& tx, WordVar<Word, P>& variable) {
  for (Word value = 1; value <= kCommits; ++value)
    atomically(tx, Hint::update, [&](auto& t) { t.write(variable, value); });
}

template <class P>
class Recycling : public ::testing::Test {};
using Recyclers = ::testing::Types<Lsa<ObservedMemory>, Jvstm<ObservedMemory>, Permi<ObservedMemory>>;
TYPED_TEST_SUITE(Recycling, Recyclers, );

TYPED_TEST(Recycling, CommitsShareAllocationsAndMemoryStaysBoundedExceptThatTheExplorerSeesEach) {
  for (const bool explored : {false, true}) {
    Heap heap;
    WordVar<Word, TypeParam> x;
    with_two_threads<TypeParam>(heap, explored, [&](auto& writer, auto& /*idle*/) { count_up(writer, x); });
    EXPECT_EQ(heap.allocations, explored ? kCommits : (kCommits + 31) / 32);
    EXPECT_LT(heap.most_bytes, 16'000U);
  }
}

TEST(Slabs, KeepEveryVersionForARunningReader) {
  using P = Jvstm<ObservedMemory>;
  Heap heap;
  WordVar<Word, P> x;
  with_two_threads<P>(heap, false, [&](auto& writer, auto& reader) {
    atomically(reader, Hint::read_only, [&](auto& tx) {
      count_up(writer, x);
      EXPECT_GE(heap.live_bytes, kCommits * sizeof(OldVersion));
      EXPECT_EQ(tx.read(x), 0U);
    });
  });
}

}  // namespace
}  // namespace stmexp::test
