// The scenarios are an ordinary program built with -fgnu-tm, which only GCC can parse; hence the extensions.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <thread>

#define PURE __attribute__((transaction_pure, noinline))
#define SAFE __attribute__((transaction_safe, noinline))
#define NOT_INLINED __attribute__((noinline))

#define CHECK(condition) check(condition, #condition, __FILE__, __LINE__)
#define SCENARIO(name)                                      \
  static void name();                                       \
  static const bool name##_added = add_scenario(#name, name); \
  static void name()

extern "C" {
__attribute__((returns_twice)) std::uint32_t _ITM_beginTransaction(std::uint32_t, ...);
void _ITM_commitTransaction() noexcept;
PURE void _ITM_changeTransactionMode(int) noexcept;
PURE int _ITM_inTransaction() noexcept;
PURE std::uint64_t _ITM_getTransactionId() noexcept;
PURE void _ITM_addUserCommitAction(void (*)(void*), std::uint64_t, void*) noexcept;
PURE void _ITM_addUserUndoAction(void (*)(void*), void*) noexcept;
int _ITM_versionCompatible(int);
const char* _ITM_libraryVersion();
}

enum { kOutside, kRevocable, kIrrevocable };
constexpr std::uint64_t kNoTransaction = 1;

bool add_scenario(const char* name, void (*run)());
PURE void check(bool holds, const char* condition, const char* file, int line) noexcept;

/// Of the protocol and the settings in the environment.
bool readers_hold_locks();
bool privatization_is_safe();

/// Counts, whatever becomes of the transaction. Returns the new count.
PURE int bump(std::atomic<int>& count) noexcept;
PURE int peek(const std::atomic<int>& count) noexcept;
PURE void await(const std::atomic<int>& count, int at_least) noexcept;
/// Long enough for a thread that is wrongly let through to get there, as a rule. No check relies on it.
PURE void linger() noexcept;
/// Undoes the attempt and runs it again, serially, if this is the first one.
PURE void restart_once(std::atomic<int>& attempts) noexcept;
/// A transaction that calls it has to be irrevocable. (GCC 12 fails on most functions that are declared so.)
void unsafe_step() noexcept;
/// So that the compiler assumes nothing about the object.
PURE void escape(const void* object) noexcept;

/// Blocks from operator new that have not been deleted.
PURE long live_blocks() noexcept;

void on_threads(int count, const std::function<void(int)>& work);

/// Another thread, which overwrites `target` in a transaction when it is told to.
class Rival {
 public:
  Rival();
  ~Rival() { thread_.join(); }

  /// The first time, returns once that has committed.
  PURE void strike_once() noexcept;

  alignas(256) static long target;

 private:
  std::atomic<int> step_{0};
  std::thread thread_;
};
