// What a program's transactions did. The runtime writes it to memory that `stmexp` can share, so it outlives
// a crash, and covers every process that the program starts.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include <stmexp/core/statistics.hpp>
#include <stmexp/core/word.hpp>

namespace stmexp::itm {

/// The processor's time counter without fences, which is cheap enough for every commit.
[[gnu::always_inline]] inline Word ticks_now() {
#if defined(__x86_64__)
  return __builtin_ia32_rdtsc();
#elif defined(__aarch64__)
  Word ticks = 0;
  asm volatile("mrs %0, cntvct_el0" : "=r"(ticks));
  return ticks;
#else
  return static_cast<Word>(std::chrono::steady_clock::now().time_since_epoch().count());
#endif
}

/// Valid when all is zero. Most of it is never touched, and so takes no memory.
struct Ledger {
  static constexpr std::size_t kMostAccounts = 16384;
  static constexpr std::size_t kMostSites = 1000;

  /// Written by one thread at a time. Commits are always current, the rest of `statistics` to within
  /// kCommitsPerUpdate commits if the process is killed.
  struct alignas(kIsolation) Account {
    static constexpr std::uint64_t kCommitsPerUpdate = 256;

    std::uint64_t commits;
    std::uint64_t serial_commits;
    std::uint64_t serial_cancels;
    std::int64_t privatization_nanoseconds;
    Word first_begin;  ///< in ticks
    Word last_end;     ///< in ticks; only if `timed`
    std::uint64_t threads;
    Statistics statistics;
    std::uint64_t aborts_by_site[kMostSites];
  };

  /// Where a transaction begins.
  struct Site {
    Word address;  ///< of the call, as in the file
    char file[1016];
  };

  Word layout;  ///< sizeof(Ledger), by which a runtime of another version is told
  bool timed;
  Word accounts_taken;  ///< may exceed what there is; the threads beyond are not counted
  Word sites_taken;
  Site sites[kMostSites];
  Account accounts[kMostAccounts];
};

struct AbortSite {
  std::string file;
  Word address = 0;
  std::uint64_t aborts = 0;
};

struct Totals {
  Statistics statistics;  ///< its commits include the serial ones
  std::uint64_t serial_commits = 0;
  std::uint64_t threads = 0;
  double privatization_seconds = 0;
  Word window_ticks = 0;
  bool complete = true;
  std::vector<std::uint64_t> commits_by_thread;
  std::vector<AbortSite> sites;  ///< most aborts first
};

Totals add_up(const Ledger& ledger);

/// Some lines for standard error. `describe` names a site.
std::string summary(const Totals& totals, const std::string& pair,
                    const std::function<std::string(const AbortSite&)>& describe);

/// "FILE+0xADDRESS", as addr2line takes them.
std::string by_address(const AbortSite& site);

}  // namespace stmexp::itm
