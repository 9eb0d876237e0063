// Seeded faults: the shipped protocols and clocks, each with one step changed.
#pragma once

#include <cstdlib>
#include <stdexcept>
#include <string>
#include <utility>

#include <stmexp/clocks/global.hpp>
#include <stmexp/clocks/gv6.hpp>
#include <stmexp/clocks/partitioned.hpp>
#include <stmexp/clocks/real_time.hpp>
#include <stmexp/protocols/lsa.hpp>
#include <stmexp/protocols/norec.hpp>
#include <stmexp/protocols/sser.hpp>
#include <stmexp/protocols/tl2.hpp>
#include <stmexp/protocols/two_phase/two_plsf.hpp>

namespace stmexp::check {

inline ParameterSpec fault_parameter(const std::string& key, std::vector<std::string> faults) {
  faults.insert(faults.begin(), "none");
  return {key, ParameterType::choice, "none", "the seeded fault", 0, 0, std::move(faults)};
}

/// Gives protocol P the parameter protocol.fault, and a word that all threads share.
template <class P>
class Seeded : public P {
 public:
  struct Shared {
    explicit Shared(const Setup& setup)
        : real(setup),
          fault(setup.parameters.text("protocol.fault")),
          word(setup.arena.isolated_word("seeded word")) {}

    typename P::Shared real;
    std::string fault;
    Word& word;
  };

  Seeded(Shared& shared, const ThreadSetup<typename P::Memory>& setup)
      : P(shared.real, setup), shared_(shared) {}

 protected:
  static ProtocolInfo info_with(std::vector<std::string> faults) {
    ProtocolInfo info = P::info();
    info.name = "seeded-" + info.name;
    info.parameters.push_back(fault_parameter("protocol.fault", std::move(faults)));
    return info;
  }

  [[nodiscard]] bool has(std::string_view fault) const { return shared_.fault == fault; }

  Shared& shared_;
};

template <class M>
class SeededSser : public Seeded<Sser<M>> {
  using Real = Sser<M>;

 public:
  using Seeded<Real>::Seeded;
  using typename Real::Cell;

  static ProtocolInfo info() {
    return SeededSser::info_with({"skipped-validation", "early-unlock", "skipped-extension", "leaked-lock",
                                  "waits-for-locks", "waits-without-spin", "lost-write", "false-conflict",
                                  "visible-read", "shared-counter", "unvalidated-reader", "crash",
                                  "exception"});
  }

  Word read(Cell& cell) {
    if (this->has("visible-read")) this->memory.fetch_add(cell.lock, 0, seq_cst, Role::metadata);
    if (this->has("skipped-extension") || this->has("false-conflict")) {
      const Word version = this->load_lock(cell.lock);
      if (!lock_word::is_locked(version) && version > this->snapshot_) {
        if (this->has("false-conflict")) this->abort(AbortCause::snapshot);
        this->snapshot_ = version;
      }
    }
    return Real::read(cell);
  }

  void write(Cell& cell, Word value) {
    const auto is_taken = [&] {
      const Word word = this->load_lock(cell.lock);
      return lock_word::is_locked(word) && !this->is_mine(word);
    };
    for (unsigned turns = 0; this->has("waits-for-locks") && is_taken();) this->memory.spin(turns);
    while (this->has("waits-without-spin") && is_taken()) {
    }
    Real::write(cell, value);
  }

  void commit() {
    if (this->has("unvalidated-reader")) this->snapshot_is_firm_ = true;
    if (this->writes_.empty()) return Real::commit();
    if (this->has("shared-counter")) this->memory.fetch_add(this->shared_.word, 1, relaxed, Role::metadata);
    if (this->has("lost-write") && this->writes_.size() > 1)
      this->writes_[1].value = this->writes_[1].cell->value;
    const Time time = this->has("skipped-validation") ? this->clock.tick(this->snapshot_)
                                                      : this->tick_and_validate(this->snapshot_);
    if (this->has("early-unlock")) {
      for (const auto& write : this->writes_) {
        this->memory.store(*write.lock, time, release, Role::metadata);
        this->memory.store(write.cell->value, write.value, release, Role::data);
      }
    } else {
      this->write_back(time);
    }
    this->forget();
  }

  void rollback() {
    if (this->has("crash")) std::abort();
    if (this->has("exception")) throw std::runtime_error("seeded");
    if (this->has("leaked-lock") && !this->writes_.empty()) this->writes_.back().lock = nullptr;
    Real::rollback();
  }
};

template <class M>
class SeededTl2 : public Seeded<Tl2<M>> {
  using Real = Tl2<M>;

 public:
  using Seeded<Real>::Seeded;
  using typename Real::Cell;

  static ProtocolInfo info() {
    return SeededTl2::info_with(
        {"no-second-look", "forgets-own-write", "tick-before-locks", "trusts-wrong-hint"});
  }

  void begin(Hint hint) {
    read_only_ = hint == Hint::read_only;
    Real::begin(hint);
  }

  Word read(Cell& cell) {
    const bool own = this->writes_.find(&cell) != nullptr;
    const Word value = Real::read(cell);
    const bool unguarded = own ? this->has("forgets-own-write") : this->has("no-second-look");
    return unguarded ? this->memory.load(cell.value, acquire, Role::data) : value;
  }

  void write(Cell& cell, Word value) {
    if (read_only_ && this->has("trusts-wrong-hint")) return this->buffer(cell, value);
    Real::write(cell, value);
  }

  void commit() {
    if (this->writes_.empty() || !this->has("tick-before-locks")) return Real::commit();
    const Time time = this->clock.tick(0);
    this->lock_write_set();
    if (!this->validate()) this->abort(AbortCause::validation);
    this->write_back(time);
    this->forget();
  }

 private:
  bool read_only_ = false;
};

template <class M>
class SeededLsa : public Seeded<Lsa<M>> {
 public:
  using Seeded<Lsa<M>>::Seeded;
  using typename Lsa<M>::Cell;

  static ProtocolInfo info() {
    return SeededLsa::info_with({"unprotected-reader", "double-free", "impatient-reader"});
  }

  Word read(Cell& cell) {
    if (this->has("unprotected-reader")) this->reclaimer.leave();
    if (this->has("impatient-reader") && lock_word::is_locked(this->load_lock(cell.lock))) {
      this->abort(AbortCause::read_locked);
    }
    return Lsa<M>::read(cell);
  }

  void write(Cell& cell, Word value) {
    if (this->has("double-free") && cell.history != 0) {
      this->memory.deallocate(pointer_in<void>(cell.history), sizeof(OldVersion));
    }
    Lsa<M>::write(cell, value);
  }
};

template <class M>
class SeededNorec : public Seeded<Norec<M>> {
 public:
  using Seeded<Norec<M>>::Seeded;

  static ProtocolInfo info() { return SeededNorec::info_with({"writer-reads-first"}); }

  void write(PlainCell& cell, Word value) {
    if (this->has("writer-reads-first")) Norec<M>::read(cell);
    Norec<M>::write(cell, value);
  }
};

template <class M>
class SeededTwoPlsf : public Seeded<TwoPlsf<M>> {
  using Real = TwoPlsf<M>;

 public:
  using Seeded<Real>::Seeded;
  using typename Real::Cell;

  static ProtocolInfo info() {
    return SeededTwoPlsf::info_with({"looks-before-arriving", "trusts-a-shared-bit", "ignores-readers",
                                     "never-dies", "forgets-to-undo", "leaked-bit"});
  }

  Word read(Cell& cell) {
    const Word column = this->layout_.readers.column_of(&cell);
    if (this->has("looks-before-arriving") && this->load_lock(cell.lock) == Real::kFree) {
      this->arrive(column);
    } else if (!this->has("trusts-a-shared-bit") || this->arrive(column)) {
      return Real::read(cell);
    }
    return this->memory.load(cell.value, relaxed, Role::data);
  }

  void write(Cell& cell, Word value) {
    const auto is_taken = [&] {
      const Word holder = this->load_lock(cell.lock);
      return holder != Real::kFree && holder != this->self_;
    };
    for (auto wait = this->lock_wait(); this->has("never-dies") && is_taken();) wait.turn();
    if (this->has("ignores-readers") && this->load_lock(cell.lock) != this->self_)
      this->take(cell.lock, this->layout_.readers.column_of(&cell));
    Real::write(cell, value);
  }

  void rollback() {
    if (this->has("forgets-to-undo")) this->undo_.clear();
    if (this->has("leaked-bit")) this->read_locks_.clear();
    Real::rollback();
  }
};

/// Gives clock C the parameter clock.fault.
template <class C>
class SeededClock : public C {
 public:
  explicit SeededClock(const Setup& setup) : C(setup), fault_(setup.parameters.text("clock.fault")) {}

 protected:
  static ClockInfo info_with(std::vector<std::string> faults) {
    ClockInfo info = C::info();
    info.name = "seeded-" + info.name;
    info.aliases.clear();
    info.parameters.push_back(fault_parameter("clock.fault", std::move(faults)));
    return info;
  }

  std::string fault_;
};

template <class M>
class SeededGlobal : public SeededClock<GlobalClock<M>> {
 public:
  using SeededClock<GlobalClock<M>>::SeededClock;

  static ClockInfo info() { return SeededGlobal::info_with({"stale-tick", "start-in-future"}); }

  Time start(ClockCaller<M>& caller) {
    return GlobalClock<M>::start(caller) + (this->fault_ == "start-in-future" ? 1 : 0);
  }

  Time tick(ClockCaller<M>& caller, Time floor) {
    if (this->fault_ != "stale-tick") return GlobalClock<M>::tick(caller, floor);
    const Time time = GlobalClock<M>::start(caller) + 1;
    caller.memory.store(this->counter(), time, seq_cst, Role::clock);
    return time;
  }
};

template <class M>
class SeededGv6 : public SeededClock<Gv6Clock<M>> {
 public:
  using SeededClock<Gv6Clock<M>>::SeededClock;
  using typename Gv6Clock<M>::Caller;

  static ClockInfo info() { return SeededGv6::info_with({"stamps-the-counter", "denies-its-lag"}); }

  // The first fault shows only in a tick that leaves the counter alone.
  Time tick(Caller& caller, Time floor) {
    const Time time = Gv6Clock<M>::tick(caller, floor);
    return this->fault_ == "stamps-the-counter" ? this->start(caller) : time;
  }
  Time lag(Caller& caller) { return this->fault_ == "denies-its-lag" ? 0 : Gv6Clock<M>::lag(caller); }
};

template <class M>
class SeededRealTime : public SeededClock<RealTimeClock<M>> {
 public:
  using SeededClock<RealTimeClock<M>>::SeededClock;
  using typename RealTimeClock<M>::Caller;

  static ClockInfo info() { return SeededRealTime::info_with({"ignores-skew", "equal-readings"}); }

  void join(Caller& caller) {
    RealTimeClock<M>::join(caller);
    if (this->fault_ == "ignores-skew") caller.scale.skew = 0;
  }

  Time tick(Caller& caller, Time floor) {
    if (this->fault_ == "equal-readings") return std::max(caller.memory.now(), floor + 1);
    return RealTimeClock<M>::tick(caller, floor);
  }
};

template <class M>
class SeededPerSocket : public SeededClock<PerSocketClock<M>> {
  using Real = PerSocketClock<M>;

 public:
  using SeededClock<Real>::SeededClock;
  using typename Real::Caller;

  static ClockInfo info() { return SeededPerSocket::info_with({"starts-at-own-socket", "ignores-floor"}); }

  Time start(Caller& caller) {
    return this->fault_ == "starts-at-own-socket" ? this->advance(caller, 0) : Real::start(caller);
  }
  Time tick(Caller& caller, Time floor) {
    return Real::tick(caller, this->fault_ == "ignores-floor" ? 0 : floor);
  }
};

}  // namespace stmexp::check
