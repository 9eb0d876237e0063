// The reads, writes, logs and copies of every type, cut into the words that protocols work on.
#include <algorithm>
#include <cstring>

#include <stmexp/core/branch.hpp>
#include <stmexp/library/itm/thread.hpp>

namespace stmexp::itm {
namespace {

Word* word_around(Word address) {
  return pointer_in<Word>(address / sizeof(Word) * sizeof(Word));
}

[[gnu::always_inline]] inline Word read_word(Thread& thread, const Word* word, Word mask) {
  if (STMEXP_UNLIKELY(Stacks::may_hold(word_of(word)))) {
    if (thread.owns(word_of(word))) return *word;
    thread.approach_stack(word_of(word));
  }
  return thread.barriers.read(word, mask, thread);
}

[[gnu::always_inline]] inline void write_word(Thread& thread, Word* word, Word value, Word mask) {
  if (STMEXP_UNLIKELY(Stacks::may_hold(word_of(word)))) {
    if (thread.owns(word_of(word))) {
      thread.log_own(word, mask);
      return store_masked(*word, value, mask);
    }
    thread.approach_stack(word_of(word));
  }
  thread.barriers.write(word, value, mask, thread);
}

/// Calls `visit(word, offset in it, count, bytes before)` for each word that the bytes touch.
template <class Visit>
[[gnu::always_inline]] inline void for_each_word(const void* address, std::size_t size, const Visit& visit) {
  Word* word = word_around(word_of(address));
  std::size_t done = 0;
  if (const std::size_t offset = word_of(address) % sizeof(Word); offset != 0 && size != 0) {
    done = std::min(size, sizeof(Word) - offset);
    visit(word++, offset, done, 0);
  }
  for (; size - done >= sizeof(Word); done += sizeof(Word)) visit(word++, 0, sizeof(Word), done);
  if (done != size) visit(word, 0, size - done, done);
}

[[gnu::noinline, gnu::flatten]] void read_bytes(void* to, const void* shared, std::size_t size) {
  Thread& thread = *current_thread;
  for_each_word(shared, size, [&](const Word* word, std::size_t offset, std::size_t count, std::size_t done) {
    const Word value = read_word(thread, word, mask_of(offset, count)) >> 8 * offset;
    std::memcpy(static_cast<char*>(to) + done, &value, count);
  });
}

[[gnu::noinline, gnu::flatten]] void write_bytes(void* shared, const void* from, std::size_t size) {
  Thread& thread = *current_thread;
  for_each_word(shared, size, [&](Word* word, std::size_t offset, std::size_t count, std::size_t done) {
    Word value = 0;
    std::memcpy(&value, static_cast<const char*>(from) + done, count);
    write_word(thread, word, value << 8 * offset, mask_of(offset, count));
  });
}

void log_bytes(const void* address, std::size_t size) {
  Thread& thread = *current_thread;
  for_each_word(address, size, [&](Word* word, std::size_t offset, std::size_t count, std::size_t /*done*/) {
    thread.log(word, mask_of(offset, count));
  });
}

void fill_bytes(void* shared, int byte, std::size_t size) {
  Thread& thread = *current_thread;
  const Word pattern = kWholeWord / 0xFF * static_cast<std::uint8_t>(byte);
  for_each_word(shared, size, [&](Word* word, std::size_t offset, std::size_t count, std::size_t /*done*/) {
    write_word(thread, word, pattern & mask_of(offset, count), mask_of(offset, count));
  });
}

/// Both are shared, and they may overlap.
void move_bytes(void* to, const void* from, std::size_t size) {
  char buffer[256];
  const bool backwards = word_of(to) - word_of(from) < size;
  for (std::size_t done = 0; done < size;) {
    const std::size_t count = std::min(sizeof buffer, size - done);
    const std::size_t at = backwards ? size - done - count : done;
    read_bytes(buffer, static_cast<const char*>(from) + at, count);
    write_bytes(static_cast<char*>(to) + at, buffer, count);
    done += count;
  }
}

template <class T>
[[gnu::always_inline]] inline bool within_one_word(const T* address) {
  return word_of(address) % sizeof(Word) + sizeof(T) <= sizeof(Word);
}

// The slow paths are functions of their own, so that the fast ones need no frame.

template <class T>
[[gnu::noinline]] T read_slowly(const T* address) {
  T value;
  read_bytes(&value, address, sizeof value);
  return value;
}

template <class T>
[[gnu::noinline]] void write_slowly(T* address, T value) {
  write_bytes(address, &value, sizeof value);
}

template <class T>
[[gnu::noinline]] void write_on_stack(T* address, T value, Thread& thread) {
  if (!thread.owns(word_of(address))) return write_slowly(address, value);
  thread.log_own(word_around(word_of(address)), mask_of(word_of(address) % sizeof(Word), sizeof(T)));
  std::memcpy(address, &value, sizeof value);
}

[[gnu::noinline]] Word read_part_anew(const Word* word, Word mask, Thread& thread, Word in_memory) {
  const Word value = thread.barriers.read(word, mask, thread);
  if (value == in_memory) {
    thread.recent.add(word, value);
    thread.watchful = true;
  }
  return value;
}

[[gnu::always_inline]] inline Word read_part(const Word* word, Word mask, Thread& thread) {
  const Word in_memory = NativeMemory().load(*word, relaxed, Role::data);
  const auto* const known = thread.recent.find(word, in_memory);
  return STMEXP_LIKELY(known != nullptr) ? known->value : read_part_anew(word, mask, thread, in_memory);
}

/// For types of up to a word.
template <class T>
[[gnu::always_inline]] inline T read_small(const T* address) {
  if (STMEXP_UNLIKELY(!within_one_word(address))) return read_slowly(address);
  Thread& thread = *current_thread;
  T value;
  if (STMEXP_UNLIKELY(Stacks::may_hold(word_of(address)))) {
    if (!thread.owns(word_of(address))) return read_slowly(address);
    std::memcpy(&value, address, sizeof value);
    return value;
  }
  const std::size_t offset = sizeof(T) == sizeof(Word) ? 0 : word_of(address) % sizeof(Word);
  const Word* const word = pointer_in<Word>(word_of(address) - offset);
  const Word bits = sizeof(T) == sizeof(Word)
                        ? thread.barriers.read(word, kWholeWord, thread)
                        : read_part(word, mask_of(offset, sizeof(T)), thread) >> 8 * offset;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}

template <class T>
[[gnu::always_inline]] inline void write_small(T* address, T value) {
  if (STMEXP_UNLIKELY(!within_one_word(address))) return write_slowly(address, value);
  Thread& thread = *current_thread;
  if (STMEXP_UNLIKELY(Stacks::may_hold(word_of(address)))) return write_on_stack(address, value, thread);
  const std::size_t offset = sizeof(T) == sizeof(Word) ? 0 : word_of(address) % sizeof(Word);
  Word bits = 0;
  std::memcpy(&bits, &value, sizeof value);
  thread.barriers.write(pointer_in<Word>(word_of(address) - offset), bits << 8 * offset,
                        mask_of(offset, sizeof(T)), thread);
}

using ComplexFloat = __complex__ float;
using ComplexDouble = __complex__ double;
using ComplexLongDouble = __complex__ long double;
using Vector64 = int __attribute__((vector_size(8)));
using Vector128 = float __attribute__((vector_size(16)));
using Vector256 = float __attribute__((vector_size(32)));

}  // namespace

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types and attributes

// The variants tell what the transaction has done to the address before, or will do. Protocols take no such
// hints, so each is another name for the plain barrier.
#define STMEXP_READ_VARIANTS(code, Type, attributes)                                            \
  STMEXP_ITM_EXPORT attributes [[gnu::alias("_ITM_R" #code)]] Type _ITM_RaR##code(const Type*); \
  STMEXP_ITM_EXPORT attributes [[gnu::alias("_ITM_R" #code)]] Type _ITM_RaW##code(const Type*); \
  STMEXP_ITM_EXPORT attributes [[gnu::alias("_ITM_R" #code)]] Type _ITM_RfW##code(const Type*); \
  STMEXP_ITM_EXPORT void _ITM_L##code(const Type* address) {                                    \
    log_bytes(address, sizeof(Type));                                                           \
  }

#define STMEXP_WRITE_VARIANTS(code, Type)                                            \
  STMEXP_ITM_EXPORT [[gnu::alias("_ITM_W" #code)]] void _ITM_WaR##code(Type*, Type); \
  STMEXP_ITM_EXPORT [[gnu::alias("_ITM_W" #code)]] void _ITM_WaW##code(Type*, Type);

#define STMEXP_SMALL_BARRIERS(code, Type)                                               \
  STMEXP_ITM_EXPORT [[gnu::aligned(64)]] Type _ITM_R##code(const Type* address) {       \
    return read_small(address);                                                         \
  }                                                                                     \
  STMEXP_ITM_EXPORT [[gnu::aligned(64)]] void _ITM_W##code(Type* address, Type value) { \
    write_small(address, value);                                                        \
  }                                                                                     \
  STMEXP_READ_VARIANTS(code, Type, )                                                    \
  STMEXP_WRITE_VARIANTS(code, Type)

#define STMEXP_LARGE_READS(code, Type, attributes)                      \
  STMEXP_ITM_EXPORT attributes Type _ITM_R##code(const Type* address) { \
    Type value;                                                         \
    read_bytes(&value, address, sizeof value);                          \
    return value;                                                       \
  }                                                                     \
  STMEXP_READ_VARIANTS(code, Type, attributes)

#define STMEXP_LARGE_BARRIERS(code, Type)                          \
  STMEXP_LARGE_READS(code, Type, )                                 \
  STMEXP_ITM_EXPORT void _ITM_W##code(Type* address, Type value) { \
    write_bytes(address, &value, sizeof value);                    \
  }                                                                \
  STMEXP_WRITE_VARIANTS(code, Type)

// GCC uses the result of a copy as that of memcpy.
#define STMEXP_COPY(variant, function)                                                         \
  STMEXP_ITM_EXPORT void* _ITM_memcpy##variant(void* to, const void* from, std::size_t size) { \
    function(to, from, size);                                                                  \
    return to;                                                                                 \
  }                                                                                            \
  STMEXP_ITM_EXPORT                                                                            \
  [[gnu::alias("_ITM_memcpy" #variant)]] void* _ITM_memmove##variant(void*, const void*, std::size_t);

#define STMEXP_COPIES_FROM(source, function) \
  STMEXP_COPY(source##Wt, function)          \
  STMEXP_COPY(source##WtaR, function)        \
  STMEXP_COPY(source##WtaW, function)

#define STMEXP_FILL(variant)                                                           \
  STMEXP_ITM_EXPORT void* _ITM_memset##variant(void* to, int byte, std::size_t size) { \
    fill_bytes(to, byte, size);                                                        \
    return to;                                                                         \
  }

// NOLINTEND(bugprone-macro-parentheses)

STMEXP_SMALL_BARRIERS(U1, std::uint8_t)
STMEXP_SMALL_BARRIERS(U2, std::uint16_t)
STMEXP_SMALL_BARRIERS(U4, std::uint32_t)
STMEXP_SMALL_BARRIERS(U8, std::uint64_t)
STMEXP_SMALL_BARRIERS(F, float)
STMEXP_SMALL_BARRIERS(D, double)
STMEXP_LARGE_BARRIERS(E, long double)
STMEXP_LARGE_BARRIERS(CF, ComplexFloat)
STMEXP_LARGE_BARRIERS(CD, ComplexDouble)
STMEXP_LARGE_BARRIERS(CE, ComplexLongDouble)
#if defined(__x86_64__)
STMEXP_SMALL_BARRIERS(M64, Vector64)
STMEXP_LARGE_BARRIERS(M128, Vector128)
STMEXP_LARGE_READS(M256, Vector256, [[gnu::target("avx")]])

// The value arrives in a register. Clang would look for it on the stack, unless the whole library needed AVX.
asm(R"(
  .pushsection .text
  .irp name, _ITM_WM256, _ITM_WaRM256, _ITM_WaWM256
  .globl \name
  .type \name, @function
\name:
  .endr
  .cfi_startproc
  subq $40, %rsp
  .cfi_adjust_cfa_offset 40
  vmovups %ymm0, (%rsp)
  vzeroupper
  movq %rsp, %rsi
  movl $32, %edx
  call _ITM_memcpyRnWt@PLT
  addq $40, %rsp
  .cfi_adjust_cfa_offset -40
  ret
  .cfi_endproc
  .popsection
)");
#endif

STMEXP_COPIES_FROM(Rn, write_bytes)
STMEXP_COPIES_FROM(Rt, move_bytes)
STMEXP_COPIES_FROM(RtaR, move_bytes)
STMEXP_COPIES_FROM(RtaW, move_bytes)
STMEXP_COPY(RtWn, read_bytes)
STMEXP_COPY(RtaRWn, read_bytes)
STMEXP_COPY(RtaWWn, read_bytes)

STMEXP_FILL(W)
STMEXP_FILL(WaR)
STMEXP_FILL(WaW)

STMEXP_ITM_EXPORT void _ITM_LB(const void* address, std::size_t size) {
  log_bytes(address, size);
}

}  // namespace stmexp::itm
