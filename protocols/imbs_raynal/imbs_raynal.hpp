// Imbs and Raynal, "A lock-based protocol for software transactional memory" (2008): no clock and no
// versions. Readers join a variable's set RS; a writer marks those readers overwritten (OW) and forbids them
// what it wrote (FBD). Opaque and progressive, and a write-only transaction never aborts.
//
// Figure 5, repaired, or with `Central` Figure 3. Line numbers are the paper's; the repairs are listed in
// docs/protocols-visible-readers.md. A variable's lock orders all accesses to its other words.
#pragma once

#include <algorithm>
#include <string>

#include <stmexp/core/cell_map.hpp>
#include <stmexp/core/protocol.hpp>
#include <stmexp/core/spin_lock.hpp>
#include <stmexp/protocols/imbs_raynal/overwritten.hpp>
#include <stmexp/protocols/imbs_raynal/thread_sets.hpp>

namespace stmexp {

struct ImbsRaynalOptions {
  ImbsRaynalOptions(const Parameters& parameters, const std::string& section)
      : early_abort(parameters.flag(section + ".early_abort")),
        abort_on_busy_lock(parameters.text(section + ".busy_lock") == "abort"),
        bloom(parameters.text(section + ".sets") == "bloom"),
        yield_to_readers(parameters.text(section + ".manager") == "readers") {}

  static std::vector<ParameterSpec> specs(const std::string& section) {
    const auto choice = [&](const char* name, std::vector<std::string> choices, const char* description) {
      ParameterSpec spec{section + "." + name, ParameterType::choice, choices.front(), description};
      spec.choices = std::move(choices);
      return spec;
    };
    return {{section + ".early_abort", ParameterType::flag, "false",
             "abort an overwritten transaction at its next write"},
            choice("busy_lock", {"wait", "abort"}, "what a transaction does at a lock that is taken"),
            choice("sets", {"exact", "bloom"}, "how the sets RS and FBD are kept"),
            choice("manager", {"none", "readers"},
                   "readers: a commit gives way if it would overwrite two or more readers")};
  }

  bool early_abort;
  bool abort_on_busy_lock;
  bool bloom;
  bool yield_to_readers;
};

template <class M, bool Central>
class BasicImbsRaynal : public Context<M> {
  static constexpr const char* kName = Central ? "imbs-raynal-base" : "imbs-raynal";

 public:
  struct alignas(16) Cell {
    Word value;
    Word lock;
    Word readers;    ///< RS
    Word forbidden;  ///< FBD
  };

  struct Shared {
    explicit Shared(const Setup& setup)
        : options(setup.parameters, kName),
          overwritten(setup),
          threads(setup.threads()),
          tiny_limits(setup.tiny_limits) {}

    ImbsRaynalOptions options;
    typename Overwritten<M, Central>::Shared overwritten;
    unsigned threads;
    bool tiny_limits;
  };

  static ProtocolInfo info() {
    const auto claims = [](ClockGuarantees, const Parameters& parameters) {
      const ImbsRaynalOptions options(parameters, kName);
      const bool only_conflicts_abort = !options.abort_on_busy_lock && !options.bloom;
      return Properties(kOpaque)
          .add(Property::progressiveness, only_conflicts_abort)
          .add(Property::write_only_commits, !options.abort_on_busy_lock && !options.yield_to_readers);
    };
    ProtocolInfo info{
        kName,
        Central ? "Imbs and Raynal, Figure 3: reader sets and one central set of overwritten transactions"
                : "Imbs and Raynal, Figure 5, repaired: reader sets, no clock and no central word",
        claims};
    info.parameters = ImbsRaynalOptions::specs(kName);
    return info;
  }

  BasicImbsRaynal(Shared& shared, const ThreadSetup<M>& setup)
      : Context<M>(setup),
        options_(shared.options),
        sets_(setup.memory, shared.threads, options_.bloom, shared.tiny_limits),
        overwritten_(shared.overwritten, setup.memory, setup.thread, options_.bloom, setup.contention) {}

  void begin(Hint /*hint*/) { overwritten_.begin(); }

  [[gnu::noinline]] Word read(Cell& cell) {
    if (const Copy* known = copies_.find(&cell)) return known->value;
    Copy& copy = copies_.insert({&cell, 0, false, false});
    lock_or_abort(cell, AbortCause::read_locked);
    // Line 05, under the lock. Only overwritten transactions are ever forbidden, which filters false
    // positives.
    const bool forbidden =
        sets_.contains(cell.forbidden, this->thread) && (sets_.exact() || is_overwritten());
    if (!forbidden) {
      copy.value = this->memory.load(cell.value, relaxed, Role::data);
      sets_.add(cell.readers, this->thread);
      copy.in_reader_set = has_read_ = true;
    }
    spin_unlock(this->memory, cell.lock);
    if (forbidden) this->abort(AbortCause::snapshot);
    return copy.value;
  }

  [[gnu::noinline]] void write(Cell& cell, Word value) {
    if (options_.early_abort && is_overwritten()) this->abort(AbortCause::snapshot);
    Copy* copy = copies_.find(&cell);
    if (copy == nullptr) copy = &copies_.insert({&cell, 0, false, false});
    copy->value = value;
    copy->written = has_written_ = true;
  }

  [[gnu::noinline]] void commit() {
    if (has_written_) {
      copies_.sort();
      for (; locked_ < copies_.size(); ++locked_)
        lock_or_abort(*copies_[locked_].cell, AbortCause::write_locked);
      if (is_overwritten()) this->abort(AbortCause::validation);  // line 15
      if (options_.yield_to_readers) yield_if_readers_outnumber();
      for (const Copy& copy : copies_) {
        if (copy.written) install(copy);
      }
      // Line 18.
      overwritten_.for_each(this->reclaimer.threads_in_use(),
                            [this](unsigned other) { forbid_write_set(other); });
    }
    yields_in_a_row_ = 0;
    rollback();
  }

  /// init() of the paper. A reader leaves RS under the lock, which waits out any writer that has seen it
  /// there.
  void rollback() {
    for (std::size_t index = 0; index < copies_.size(); ++index) {
      const Copy& copy = copies_[index];
      if (index >= locked_ && !copy.in_reader_set) continue;
      if (index >= locked_) spin_lock(this->lock_wait(), copy.cell->lock);
      if (copy.in_reader_set) sets_.remove(copy.cell->readers, this->thread);
      spin_unlock(this->memory, copy.cell->lock);
    }
    overwritten_.finish([this](void* variable) {
      Cell& cell = *static_cast<Cell*>(variable);
      spin_lock(this->lock_wait(), cell.lock);
      sets_.remove(cell.forbidden, this->thread);
      spin_unlock(this->memory, cell.lock);
    });
    copies_.clear();
    locked_ = 0;
    has_read_ = has_written_ = false;
  }

 private:
  /// A writer gives way this often at most, so that readers cannot starve it.
  static constexpr unsigned kMostYieldsInARow = 3;

  struct Copy {
    Cell* cell;
    Word value;
    bool in_reader_set;
    bool written;
  };

  /// A transaction that has read nothing can be marked only by a false positive.
  [[nodiscard]] bool is_overwritten() const { return has_read_ && overwritten_.contains(this->thread); }

  void lock_or_abort(Cell& cell, AbortCause cause) {
    if (!options_.abort_on_busy_lock) {
      spin_lock(this->lock_wait(), cell.lock);
    } else if (!try_spin_lock(this->memory, cell.lock)) {
      this->abort(cause);
    }
  }

  template <class Visit>
  void for_each_other_reader(const Cell& cell, Visit visit) {
    sets_.for_each(cell.readers, sets_.exact() ? 0 : this->reclaimer.threads_in_use(), [&](unsigned reader) {
      if (reader != this->thread) visit(reader);
    });
  }

  /// Section 3.5: one abort here may spare several there.
  void yield_if_readers_outnumber() {
    std::optional<unsigned> first_victim;
    bool several = false;
    for (const Copy& copy : copies_) {
      if (!copy.written) continue;
      for_each_other_reader(*copy.cell, [&](unsigned reader) {
        if (overwritten_.contains(reader)) return;
        several = several || first_victim.value_or(reader) != reader;
        first_victim = first_victim.value_or(reader);
      });
    }
    if (several && yields_in_a_row_++ < kMostYieldsInARow) this->abort(AbortCause::yielded);
  }

  /// Lines 16 and 17.
  void install(const Copy& copy) {
    this->memory.store(copy.cell->value, copy.value, relaxed, Role::data);
    for_each_other_reader(*copy.cell, [this](unsigned reader) { overwritten_.add(reader); });
  }

  void forbid_write_set(unsigned other) {
    for (const Copy& copy : copies_) {
      if (!copy.written || (sets_.exact() && sets_.contains(copy.cell->forbidden, other))) continue;
      if (!overwritten_.notify(other, copy.cell)) return;
      sets_.add(copy.cell->forbidden, other);
    }
  }

  ImbsRaynalOptions options_;
  ThreadSets<M> sets_;
  Overwritten<M, Central> overwritten_;
  CellMap<Copy> copies_;
  std::size_t locked_ = 0;
  bool has_read_ = false;
  bool has_written_ = false;
  unsigned yields_in_a_row_ = 0;
};

template <class Memory>
using ImbsRaynal = BasicImbsRaynal<Memory, false>;
template <class Memory>
using ImbsRaynalBase = BasicImbsRaynal<Memory, true>;

}  // namespace stmexp
