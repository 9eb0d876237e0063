// The integer-set benchmark of Sutra et al., sections 4.2 and 4.3, on any of the set structures.
#pragma once

#include <cstdint>
#include <utility>

#include <stmexp/experiments/workloads/keys.hpp>
#include <stmexp/experiments/workloads/workload.hpp>

namespace stmexp {

struct SetDescription {
  const char* name;
  const char* description;
  std::uint64_t default_size;
  std::uint64_t default_range;
  unsigned variables_per_key;
  bool restartable = false;  ///< whether it has the key `search`
};

WorkloadInfo set_info(const SetDescription& set);

/// How many keys, and their sum: enough to notice a lost or doubled update.
struct KeyTally {
  std::uint64_t count = 0;
  std::uint64_t sum = 0;

  void add(Key key) { *this = {count + 1, sum + key}; }
  void remove(Key key) { *this = {count - 1, sum - key}; }
};

/// What does not depend on the protocol or the structure, and so is compiled once.
class SetRequests {
 public:
  struct Worker {
    KeyTally change;
    std::optional<Key> last_inserted;
  };

 protected:
  SetRequests(const Setup& setup, const SetDescription& set);
  ~SetRequests();

  /// `flaw` and `found` come from the structure's audit.
  static std::optional<std::string> verdict(const char* flaw, KeyTally found,
                                            const std::vector<Worker>& workers);

  KeyDistribution keys_;
  Chance update_;
  bool removes_own_;
  unsigned threads_;
  std::vector<Key> initial_keys_;
};

/// `Set` has contains, insert and remove on a transaction; audit(tally), which names a flaw in its structure
/// or counts its keys; and release(memory).
template <class P, class Set>
class SetWorkload : public SetRequests {
 public:
  static WorkloadInfo info() { return set_info(Set::kDescription); }

  explicit SetWorkload(const Setup& setup)
      : SetRequests(setup, Set::kDescription), set_(setup, initial_keys_.size()) {}

  /// Every thread inserts its share of the first keys, which spreads their memory over the nodes.
  Worker join(Transaction<P>& tx) {
    Worker worker;
    for (std::size_t index = tx.thread; index < initial_keys_.size(); index += threads_) {
      insert(tx, initial_keys_[index]);
      worker.change.add(initial_keys_[index]);
    }
    return worker;
  }

  [[gnu::always_inline]] void step(Transaction<P>& tx, Worker& worker, Random& random) {
    if (!update_.happens(random)) {
      atomically(cheap_abort, tx, Hint::read_only,
                 [this, sought = keys_.draw(random)](Transaction<P>& t) { return set_.contains(t, sought); });
    } else if (removes_own_ ? worker.last_inserted.has_value() : random.below(2) == 0) {
      const Key victim =
          removes_own_ ? *std::exchange(worker.last_inserted, std::nullopt) : keys_.draw(random);
      if (atomically(cheap_abort, tx, Hint::update,
                     [this, victim](Transaction<P>& t) { return set_.remove(t, victim); })) {
        worker.change.remove(victim);
      }
    } else if (const Key fresh = keys_.draw(random); insert(tx, fresh)) {
      worker.change.add(fresh);
      worker.last_inserted = fresh;
    }
  }

  [[nodiscard, gnu::cold]] std::optional<std::string> verify(const std::vector<Worker>& workers) const {
    KeyTally found;
    const char* flaw = set_.audit(found);
    return verdict(flaw, found, workers);
  }

  [[gnu::cold]] void release(const typename P::Memory& memory) { set_.release(memory); }

 private:
  bool insert(Transaction<P>& tx, Key fresh) {
    return atomically(cheap_abort, tx, Hint::update,
                      [this, fresh](Transaction<P>& t) { return set_.insert(t, fresh); });
  }

  Set set_;
};

}  // namespace stmexp
