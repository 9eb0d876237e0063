// Accesses of every size and alignment, and the bytes beside them.
#include <cstring>
#include <random>

#include "scenario.hh"

namespace {

constexpr std::size_t kBytes = 2048;
alignas(128) unsigned char memory[kBytes];
unsigned char expected[kBytes];
unsigned char pattern[kBytes];

/// Calls the barriers by name, since the compiler chooses only some of them.
#define BARRIERS(code, Type, ...)                                                              \
  extern "C" __VA_ARGS__ Type read_##code(const void*) __asm__("_ITM_R" #code);                \
  extern "C" __VA_ARGS__ void write_##code(void*, Type) __asm__("_ITM_W" #code);               \
  PURE __VA_ARGS__ void copy_##code(std::size_t to, std::size_t from) noexcept {               \
    write_##code(memory + to, read_##code(memory + from));                                     \
  }

using Vector64 = int __attribute__((vector_size(8)));
using Vector128 = float __attribute__((vector_size(16)));
using Vector256 = float __attribute__((vector_size(32)));

BARRIERS(U1, std::uint8_t)
BARRIERS(U2, std::uint16_t)
BARRIERS(U4, std::uint32_t)
BARRIERS(U8, std::uint64_t)
BARRIERS(F, float)
BARRIERS(D, double)
BARRIERS(CF, __complex__ float)
BARRIERS(CD, __complex__ double)
#if defined(__x86_64__)
BARRIERS(M64, Vector64)
BARRIERS(M128, Vector128)
BARRIERS(M256, Vector256, __attribute__((target("avx"))))
#endif

struct Copier {
  void (*copy)(std::size_t, std::size_t) noexcept;
  std::size_t size;
};

const Copier kCopiers[] = {{copy_U1, 1},  {copy_U2, 2},    {copy_U4, 4},   {copy_U8, 8},
                           {copy_F, 4},   {copy_D, 8},     {copy_CF, 8},   {copy_CD, 16},
#if defined(__x86_64__)
                           {copy_M64, 8}, {copy_M128, 16}, {copy_M256, 32}
#endif
};

extern "C" {
void* move_shared(void*, const void*, std::size_t) __asm__("_ITM_memmoveRtWt");
void* copy_in(void*, const void*, std::size_t) __asm__("_ITM_memcpyRnWt");
void* copy_out(void*, const void*, std::size_t) __asm__("_ITM_memcpyRtWn");
void* fill_shared(void*, int, std::size_t) __asm__("_ITM_memsetW");
}

std::mt19937 generator;

PURE std::size_t below(std::size_t limit) noexcept {
  return generator() % limit;
}

/// One random access, to `memory` through the runtime and to `expected` without it.
PURE void random_step() noexcept {
  const std::size_t span = below(2) == 0 ? 48 : kBytes / 2;
  const std::size_t to = below(span), from = below(span), size = below(span);
  unsigned char seen[kBytes];
  switch (below(8)) {
    case 0:
      CHECK(move_shared(memory + to, memory + from, size) == memory + to);
      std::memmove(expected + to, expected + from, size);
      break;
    case 1:
      copy_in(memory + to, pattern + from, size);
      std::memcpy(expected + to, pattern + from, size);
      break;
    case 2:
      fill_shared(memory + to, static_cast<int>(from), size % 20);
      std::memset(expected + to, static_cast<int>(from), size % 20);
      break;
    case 3:
      copy_out(seen, memory + from, size);
      CHECK(std::memcmp(seen, expected + from, size) == 0);
      break;
    default:
      const Copier& copier = kCopiers[below(std::size(kCopiers))];
#if defined(__x86_64__)
      if (copier.size == 32 && !__builtin_cpu_supports("avx")) break;
#endif
      copier.copy(to, from);
      std::memmove(expected + to, expected + from, copier.size);
  }
}

unsigned char saved[5][kBytes];

PURE void save_or_restore(int depth, bool restore) noexcept {
  restore ? std::memcpy(expected, saved[depth], kBytes) : std::memcpy(saved[depth], expected, kBytes);
}

long transactions;

SAFE void random_transaction(int depth) noexcept {
  save_or_restore(depth, false);
  __transaction_atomic {
    // The protocol may have restarted it.
    save_or_restore(depth, true);
    ++transactions;
    for (std::size_t steps = below(12); steps > 0; --steps) {
      if (depth < 4 && below(8) == 0) random_transaction(depth + 1);
      random_step();
    }
    if (below(3) == 0) {
      save_or_restore(depth, true);
      __transaction_cancel;
    }
  }
}

struct alignas(8) Neighbours {
  char mine, theirs;
  short also_mine;
  int also_theirs;
} neighbours;

PURE void their_plain_writes(char value) noexcept {
  neighbours.theirs = value;
  neighbours.also_theirs = value;
}

PURE void their_plain_writes_once(std::atomic<int>& attempts, char value) noexcept {
  if (++attempts == 1) their_plain_writes(value);
}

SAFE char read_theirs() noexcept {
  return neighbours.theirs;
}

SAFE void write_theirs(char value) noexcept {
  neighbours.theirs = value;
}

long double wide = 1.5L;
__complex__ long double wide_pair = 1.5L;

}  // namespace

SCENARIO(random_accesses_nest_and_cancel_like_plain_ones) {
  for (unsigned char& byte : pattern) byte = static_cast<unsigned char>(generator());
  for (int round = 0; round < 400; ++round) {
    random_transaction(0);
    CHECK(std::memcmp(memory, expected, kBytes) == 0);
  }
  CHECK(transactions > 200);
}

SCENARIO(long_doubles_keep_their_value) {
  __transaction_atomic {
    wide *= 3;
    wide_pair += wide;
  }
  CHECK(wide == 4.5L && __real__ wide_pair == 6.0L);
}

SCENARIO(commit_and_cancel_leave_neighbouring_bytes_alone) {
  __transaction_atomic {
    neighbours.mine = 1;
    neighbours.also_mine = 2;
    their_plain_writes(3);
  }
  CHECK(neighbours.mine == 1 && neighbours.also_mine == 2);
  CHECK(neighbours.theirs == 3 && neighbours.also_theirs == 3);
  __transaction_atomic {
    neighbours.mine = 4;
    their_plain_writes(5);
    __transaction_cancel;
  }
  CHECK(neighbours.mine == 1 && neighbours.theirs == 5 && neighbours.also_theirs == 5);
}

SCENARIO(a_neighbour_that_is_published_meanwhile_is_current) {
  static std::atomic<int> first, second;
  static char seen;
  __transaction_atomic {
    ++neighbours.mine;
    their_plain_writes_once(first, 6);
    seen = read_theirs();
  }
  CHECK(seen == 6);
  __transaction_atomic {
    ++neighbours.mine;
    their_plain_writes_once(second, 7);
    write_theirs(8);
    __transaction_cancel;
  }
  CHECK(neighbours.theirs == 7);
}

SCENARIO(threads_share_a_word_with_and_without_transactions) {
  constexpr int kRounds = 3000;
  alignas(8) static std::uint16_t parts[4];
  on_threads(3, [](int thread) {
    for (int round = 0; round < kRounds; ++round) {
      if (thread == 0) {
        *static_cast<volatile std::uint16_t*>(parts) = static_cast<std::uint16_t>(parts[0] + 1);
      } else {
        __transaction_atomic { ++parts[1]; }
      }
    }
  });
  CHECK(parts[0] == kRounds && parts[1] == 2 * kRounds && parts[2] == 0);
}
