// What exists once in a process, however many of its modules carry a copy of this library.
#pragma once

#include <pthread.h>

#include <atomic>
#include <cstddef>
#include <mutex>
#include <typeinfo>
#include <vector>

namespace stmexp::detail {

class Community;

/// Makes dlclose leave the module that holds `address` in place.
bool keep_loaded(const void* address);

/// Garbage and threads keep pointers to the code of any module that has used the library. Hidden, so that
/// each module has its own.
[[gnu::visibility("hidden")]] inline const bool kModuleIsKept = keep_loaded(&kModuleIsKept);

/// typeid, also under -fno-rtti.
const std::type_info& type_thrown_by(void (*thrower)());

class Process {
 public:
  /// Never destroyed, because threads and static destructors may run transactions after main returns.
  static Process& instance();

  /// The community of that type, or null. `layout` shows up modules that disagree about its classes.
  Community* find(const std::type_info& type, std::size_t layout);
  /// The same, but if there is none yet it is made.
  Community& find_or_make(const std::type_info& type, std::size_t layout, Community* (*make)());

  /// From now on, nothing is left to be destroyed later.
  void begin_exit() { exiting_.store(true, std::memory_order_relaxed); }
  [[nodiscard]] bool exiting() const { return exiting_.load(std::memory_order_relaxed); }

  [[nodiscard]] pthread_key_t thread_key() const { return thread_key_; }

 private:
  struct Entry {
    const std::type_info* type;
    std::size_t layout;
    Community* community;
    Entry* next;
  };

  Process();
  static Process& locate();
  static void at_exit();
  static void before_fork();
  static void after_fork(bool in_child);

  pthread_key_t thread_key_{};
  std::atomic<bool> exiting_{false};
  std::mutex mutex_;  ///< held to add an entry, and across a fork
  std::atomic<Entry*> entries_{nullptr};
};

}  // namespace stmexp::detail
