// A protocol: transactional mutex locks (Dalessandro, Dice, Scott, Shavit and Spear, 2010). Readers run
// together under one sequence lock; the first write takes it, and then writes in place.
#include <stmexp/experiments/cli/builtins/registration.hpp>
#include <stmexp/experiments/cli/plugin.hpp>

namespace stmexp {

template <class Memory>
class Tml : public Context<Memory> {
 public:
  using Cell = PlainCell;

  struct Shared {
    explicit Shared(const Setup& setup) : sequence(setup.arena.isolated_word("tml sequence lock")) {}
    Word& sequence;  ///< odd while a transaction writes
  };

  static ProtocolInfo info() {
    return {"tml", "one sequence lock: many readers or one writer",
            always(Properties(kOpaque).add(Property::invisible_reads))};
  }

  Tml(Shared& shared, const ThreadSetup<Memory>& setup)
      : Context<Memory>(setup), sequence_(shared.sequence) {}

  void begin(Hint /*hint*/) {
    for (auto wait = this->lock_wait(); (seen_ = load_sequence()) % 2 != 0;) wait.turn();
  }

  // Acquire pairs with write(): whoever gets a new value also finds the sequence moved.
  Word read(Cell& cell) {
    const Word value = this->memory.load(cell.value, acquire, Role::data);
    if (load_sequence() != seen_) this->abort(AbortCause::snapshot);
    return value;
  }

  void write(Cell& cell, Word value) {
    if (seen_ % 2 == 0) {
      Word expected = seen_;
      if (!this->memory.compare_exchange(sequence_, expected, seen_ + 1, acquire, Role::clock))
        this->abort(AbortCause::write_locked);
      ++seen_;
    }
    old_values_.emplace_back(&cell, this->memory.load(cell.value, relaxed, Role::data));
    this->memory.store(cell.value, value, release, Role::data);
  }

  void commit() {
    if (seen_ % 2 != 0) this->memory.store(sequence_, ++seen_, release, Role::clock);
    old_values_.clear();
  }

  // A writer never aborts by conflict, but its body may throw.
  void rollback() {
    for (; !old_values_.empty(); old_values_.pop_back()) {
      this->memory.store(old_values_.back().first->value, old_values_.back().second, release, Role::data);
    }
    commit();
  }

 private:
  [[nodiscard]] Word load_sequence() const { return this->memory.load(sequence_, acquire, Role::clock); }

  Word& sequence_;
  Word seen_ = 0;
  std::vector<std::pair<Cell*, Word>> old_values_;
};

const Plugin tml_plugin([](Registry& registry) { add_protocol<Tml>(registry); });

}  // namespace stmexp
