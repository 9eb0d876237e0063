// The Yahoo! Cloud Serving Benchmark (Cooper et al., 2010) in transactions, as papers on concurrency control
// run it: a fixed number of reads and updates of records that are drawn by Zipf's law.
#pragma once

#include <cstdint>
#include <span>

#include <stmexp/experiments/workloads/keys.hpp>
#include <stmexp/experiments/workloads/strided_values.hpp>
#include <stmexp/experiments/workloads/workload.hpp>

namespace stmexp {

WorkloadInfo ycsb_info();

/// What does not depend on the protocol, and so is compiled once.
class YcsbRequests {
 public:
  struct Operation {
    Key record;
    std::uint64_t amount;  ///< what an update adds to the record; 0 for a read
  };

  struct Worker {
    /// Drawn before the transaction begins, so that a retry repeats them.
    std::vector<Operation> operations;
    /// Over its committed updates, the sum of the amount times one more than the record's number.
    std::uint64_t checksum = 0;
  };

  explicit YcsbRequests(const Setup& setup);

  [[nodiscard]] std::uint64_t records() const { return records_; }
  /// The first of the records that a thread sets up.
  [[nodiscard]] std::uint64_t first_of(unsigned thread) const { return records_ * thread / threads_; }

  /// Replaces the worker's operations. Returns what they add to its checksum, which is 0 if all are reads.
  std::uint64_t draw(Worker& worker, Random& random) const;

  [[nodiscard]] std::optional<std::string> verify(const std::vector<Worker>& workers,
                                                  StridedValues values) const;

 private:
  std::uint64_t records_;
  std::uint64_t operations_;
  unsigned threads_;
  KeyDistribution keys_;
  Chance read_;
};

template <class P>
class Ycsb {
 public:
  using Worker = YcsbRequests::Worker;

  static WorkloadInfo info() { return ycsb_info(); }

  explicit Ycsb(const Setup& setup)
      : requests_(setup), records_(setup.arena.array<Record>(requests_.records(), "ycsb records").data()) {}

  /// Each thread touches an equal share first, which spreads the records over the nodes.
  Worker join(Transaction<P>& tx) {
    const std::uint64_t end = requests_.first_of(tx.thread + 1);
    for (std::uint64_t index = requests_.first_of(tx.thread); index < end; ++index)
      records_[index].field.initialize(tx.memory, 0);
    return {};
  }

  [[gnu::always_inline]] void step(Transaction<P>& tx, Worker& worker, Random& random) {
    const std::uint64_t change = requests_.draw(worker, random);
    atomically(cheap_abort, tx, change == 0 ? Hint::read_only : Hint::update,
               [records = records_, operations = std::span(worker.operations)](Transaction<P>& t) {
                 for (const auto [record, amount] : operations) {
                   const std::uint64_t value = t.read(records[record].field);
                   if (amount != 0) t.write(records[record].field, value + amount);
                 }
               });
    worker.checksum += change;
  }

  [[nodiscard]] std::optional<std::string> verify(const std::vector<Worker>& workers) const {
    return requests_.verify(workers, {&records_->field.cell().value, sizeof(Record)});
  }

 private:
  /// A line each, whatever the protocol's metadata takes, as rows of a table share none.
  struct alignas(64) Record {
    WordVar<std::uint64_t, P> field;
  };

  YcsbRequests requests_;
  Record* records_;
};

}  // namespace stmexp
