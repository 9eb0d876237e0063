// The bank of Sutra et al., section 4.1. Each thread has a branch; a transfer stays inside it with
// probability `locality`, and otherwise is between any two accounts.
#pragma once

#include <cstdint>
#include <span>

#include <stmexp/experiments/workloads/strided_values.hpp>
#include <stmexp/experiments/workloads/transfer_counter.hpp>
#include <stmexp/experiments/workloads/workload.hpp>

namespace stmexp {

WorkloadInfo bank_info();

/// What does not depend on the protocol, and so is compiled once. An account's slot is its place in the
/// array.
class BankBranches {
 public:
  struct Worker {
    std::uint64_t transfers = 0;
    /// The change that its transfers made to the sum of slot times balance. Unlike the total, this also
    /// shows a transfer that was lost whole or applied twice.
    std::uint64_t checksum = 0;
    std::uint64_t wrong_audits = 0;
    Chance audit = Chance(0);
  };

 protected:
  /// Modulo 2^64, so accounts may be overdrawn.
  using Money = std::uint64_t;
  static constexpr Money kOpeningBalance = 1000;

  BankBranches(const Setup& setup, std::size_t bytes_per_account);

  [[nodiscard]] Worker worker_of(unsigned thread) const;

  [[nodiscard]] std::optional<std::string> verdict(const std::vector<Worker>& workers, StridedValues balances,
                                                   std::uint64_t counter) const;

  [[nodiscard]] std::uint64_t size_of(std::uint64_t index) const {
    return largest_branch_ - (index < larger_branches_ ? 0 : 1);
  }

  /// Uniform over the accounts of the own branch, or over all.
  [[gnu::always_inline]] std::uint64_t draw_slot(Random& random, bool local, std::uint64_t own) const {
    for (;;) {
      const auto [any, offset] = random.pair_below(branches_, largest_branch_);
      // A mask rather than a branch, whose mispredictions would be charged to the protocol.
      const std::uint64_t index = any ^ ((any ^ own) & (std::uint64_t{0} - (local ? 1 : 0)));
      if (offset < size_of(index)) [[likely]]
        return index * stride_ + offset;
    }
  }

  std::uint64_t branches_;
  std::uint64_t total_accounts_;
  std::uint64_t largest_branch_;
  std::uint64_t larger_branches_;  ///< how many have that size; the rest have one account less
  std::uint64_t stride_;           ///< in accounts, so that each branch starts on a cache line
  Chance local_;
  double audit_share_;
  double auditor_share_;
  bool counts_transfers_;
};

template <class P>
class Bank : public BankBranches {
 public:
  static WorkloadInfo info() { return bank_info(); }

  explicit Bank(const Setup& setup)
      : BankBranches(setup, sizeof(Account)),
        accounts_(setup.arena.array<Account>(stride_ * branches_, "bank accounts")),
        counter_(setup) {}

  Worker join(Transaction<P>& tx) {
    for (Account& account : branch(tx.thread)) account.balance.initialize(tx.memory, kOpeningBalance);
    return worker_of(tx.thread);
  }

  [[gnu::always_inline]] void step(Transaction<P>& tx, Worker& worker, Random& random) {
    if (worker.audit.happens(random)) [[unlikely]] {
      worker.wrong_audits += audit(tx) == kOpeningBalance * total_accounts_ ? 0 : 1;
      return;
    }
    const bool local = local_.happens(random);
    const std::uint64_t from = draw_slot(random, local, tx.thread);
    std::uint64_t to = from;
    while (to == from) to = draw_slot(random, local, tx.thread);
    const Money amount = 1 + random.next() % 128;
    atomically(cheap_abort, tx, Hint::update,
               [this, source = &accounts_[from], target = &accounts_[to], amount](Transaction<P>& t) {
                 t.write(source->balance, t.read(source->balance) - amount);
                 t.write(target->balance, t.read(target->balance) + amount);
                 if (counts_transfers_) counter_.increment(t);
               });
    ++worker.transfers;
    worker.checksum += amount * (to - from);
  }

  [[nodiscard]] std::optional<std::string> verify(const std::vector<Worker>& workers) const {
    return verdict(workers, {&accounts_.front().balance.cell().value, sizeof(Account)}, counter_.peek());
  }

 private:
  /// At least 16 bytes, as in the paper's measurements.
  struct alignas(16) Account {
    WordVar<Money, P> balance;
  };

  [[nodiscard]] std::span<Account> branch(std::uint64_t index) const {
    return accounts_.subspan(index * stride_, size_of(index));
  }

  [[gnu::noinline]] Money audit(Transaction<P>& tx) {
    return atomically(cheap_abort, tx, Hint::read_only, [this](Transaction<P>& t) {
      Money total = 0;
      for (std::uint64_t index = 0; index < branches_; ++index) {
        for (const Account& account : branch(index)) total += t.read(account.balance);
      }
      return total;
    });
  }

  std::span<Account> accounts_;
  CuredTransferCounter<P> counter_;
};

}  // namespace stmexp
