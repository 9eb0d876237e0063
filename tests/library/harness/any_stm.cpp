#include "any_stm.hpp"

#include <stmexp/clocks/adaptive.hpp>
#include <stmexp/clocks/gv5.hpp>
#include <stmexp/clocks/none.hpp>
#include <stmexp/clocks/partitioned.hpp>
#include <stmexp/clocks/real_time.hpp>
#include <stmexp/protocols/imbs_raynal/imbs_raynal.hpp>
#include <stmexp/protocols/jvstm/jvstm.hpp>
#include <stmexp/protocols/lsa.hpp>
#include <stmexp/protocols/mutex.hpp>
#include <stmexp/protocols/norec.hpp>
#include <stmexp/protocols/permi.hpp>
#include <stmexp/protocols/tl2.hpp>
#include <stmexp/protocols/tlc.hpp>
#include <stmexp/protocols/tlrw.hpp>
#include <stmexp/protocols/two_phase/two_plsf.hpp>
#include <stmexp/stmexp.hpp>

namespace stmexp::test {
namespace {

template <class S>
class StmOf final : public AnyStm {
  using Tx = typename S::Tx;

 public:
  std::unique_ptr<NumberVar> number(long value) override {
    return std::unique_ptr<NumberVar>(new Number(value));
  }
  std::unique_ptr<OwnerVar> owner(Owned value) override {
    return std::unique_ptr<OwnerVar>(new Owner(std::move(value)));
  }
  long load(const NumberVar& variable) override { return static_cast<const Number&>(variable).own.load(); }
  Owned load(const OwnerVar& variable) override { return static_cast<const Owner&>(variable).own.load(); }
  void store(NumberVar& variable, long value) override { static_cast<Number&>(variable).own.store(value); }
  void store(OwnerVar& variable, Owned value) override {
    atomically([&] { running->write(static_cast<Owner&>(variable).own, value); });
  }

  void atomically(const Action& body) override { S::atomically(Body{body}); }
  void irrevocably(const Action& body) override { S::atomically(irrevocable, Body{body}); }
  void quiesce() override { S::quiesce(); }

  void retry() override { running->retry(); }
  void retry(const std::stop_token& stop) override { running->retry(stop); }
  void retry_for(std::chrono::milliseconds timeout) override { running->retry_for(timeout); }
  void or_else(const Action& first, const Action& second) override {
    running->or_else(Body{first}, Body{second});
  }
  void become_irrevocable() override { running->become_irrevocable(); }
  void on_commit(Action handler) override { running->on_commit(std::move(handler)); }
  void on_abort(Action handler) override { running->on_abort(std::move(handler)); }
  Owned* make(Owned value) override { return running->template make<Owned>(std::move(value)); }
  void free(Owned* object) override { running->free(object); }

 private:
  template <class Base, class T>
  struct Holder final : Base {
    explicit Holder(T value) : own(std::move(value)) {}
    typename S::template Var<T> own;
  };
  using Number = Holder<NumberVar, long>;
  using Owner = Holder<OwnerVar, Owned>;

  struct Body {
    void operator()(Tx& tx) const {
      running = &tx;
      action();
    }
    const Action& action;
  };

  static inline thread_local Tx* running = nullptr;
};

template <template <class> class ProtocolOf, template <class> class ClockOf = GlobalClock>
AnyStm& add(Stms& stms, const char* name) {
  AnyStm& stm = *stms.emplace_back(new StmOf<Stm<ProtocolOf, ClockOf>>);
  stm.name = name;
  return stm;
}

}  // namespace

const Stms* stmexp_test_every_stm() {
  // Never destroyed, because static destructors use them.
  static const Stms* const every = [] {
    auto& stms = *new Stms;
    add<Sser>(stms, "sser");
    add<Sser, NoClock>(stms, "sser, none");
    add<SserTable, AdaptiveClock>(stms, "sser table, adaptive");
    add<Tl2, Gv5Clock>(stms, "tl2, gv5");
    add<Tlc, PerProcessClock>(stms, "tlc, per-process");
    add<Lsa, RealTimeClock>(stms, "lsa, real-time");
    add<Jvstm>(stms, "jvstm");
    add<ImbsRaynal>(stms, "imbs-raynal");
    add<Norec>(stms, "norec");
    add<Permi>(stms, "permi").readers_block = true;
    add<Tlrw>(stms, "tlrw").readers_block = true;
    add<TwoPlsf>(stms, "2plsf").readers_block = true;
    AnyStm& mutex = add<GlobalMutex>(stms, "mutex");
    mutex.serial = mutex.readers_block = true;
    return &stms;
  }();
  return every;
}

}  // namespace stmexp::test
