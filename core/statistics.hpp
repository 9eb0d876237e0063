#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <numeric>
#include <string_view>

namespace stmexp {

enum class AbortCause : std::uint8_t {
  read_locked,   ///< a read met another transaction's lock
  write_locked,  ///< a lock could not be taken
  snapshot,      ///< a read or write met a version that does not fit what was read before
  validation,    ///< at commit, something read had been overwritten
  upgrade,       ///< a transaction that ran as read-only wrote
  yielded,       ///< a contention manager gave way to other transactions
  requested,     ///< the program asked: an exception, a blocking retry, a consistency guard
};

/// By AbortCause; a result column is "aborts_" followed by the name.
inline constexpr std::array<std::string_view, 7> kAbortCauseNames = {
    "read_locked", "write_locked", "snapshot", "validation", "upgrade", "yielded", "requested"};

/// What one thread's transactions did. Private to the thread; runs add them up afterwards.
struct Statistics {
  std::uint64_t commits = 0;
  std::uint64_t read_only_aborts = 0;  ///< aborts of transactions declared read-only, which did not write
  std::uint64_t extensions = 0;        ///< snapshots moved forward
  std::uint64_t validated_reads = 0;   ///< read-set entries checked again
  std::array<std::uint64_t, kAbortCauseNames.size()> aborts_by_cause{};
  std::uint64_t read_only_commits = 0;  ///< commits of transactions declared read-only, which did not write
  /// Of any one transaction, whether or not it has committed. `+=` takes the greater, and `-=` leaves it.
  std::uint64_t most_aborts_in_a_row = 0;

  [[nodiscard]] std::uint64_t aborts() const {
    return std::accumulate(aborts_by_cause.begin(), aborts_by_cause.end(), std::uint64_t{0});
  }

  Statistics& operator+=(const Statistics& other) {
    most_aborts_in_a_row = std::max(most_aborts_in_a_row, other.most_aborts_in_a_row);
    return combine(other, 1);
  }
  Statistics& operator-=(const Statistics& other) { return combine(other, ~std::uint64_t{0}); }
  bool operator==(const Statistics&) const = default;

 private:
  // `sign` is 1, or -1 modulo 2^64.
  Statistics& combine(const Statistics& other, std::uint64_t sign) {
    commits += sign * other.commits;
    read_only_commits += sign * other.read_only_commits;
    read_only_aborts += sign * other.read_only_aborts;
    extensions += sign * other.extensions;
    validated_reads += sign * other.validated_reads;
    for (std::size_t cause = 0; cause < aborts_by_cause.size(); ++cause) {
      aborts_by_cause[cause] += sign * other.aborts_by_cause[cause];
    }
    return *this;
  }
};

}  // namespace stmexp
