#include "faults.hpp"

#include <gmock/gmock.h>

#include <stmexp/clocks/none.hpp>
#include <stmexp/experiments/registry/word_stm_of.hpp>

#include "run_check.hpp"

namespace stmexp::check {
namespace {

// Only for the explorer, which halves the time to compile.
template <template <class> class... Clocks>
void add_explored_clocks(Registry& registry) {
  (registry.add(ClockEntry{Clocks<ObservedMemory>::info(), {nullptr, make_clock<Clocks, ObservedMemory>}}),
   ...);
}

template <template <class> class... Protocols>
void add_explored_protocols(Registry& registry) {
  (registry.add(ProtocolEntry{Protocols<ObservedMemory>::info(),
                              {nullptr, WordStmOf<Protocols<ObservedMemory>>::make}}),
   ...);
}

const Registry& seeded_registry() {
  static const Registry registry = [] {
    Registry seeded;
    add_explored_clocks<SeededGlobal, SeededGv6, SeededRealTime, SeededPerSocket, NoClock>(seeded);
    add_explored_protocols<SeededSser, SeededTl2, SeededLsa, SeededNorec, SeededTwoPlsf>(seeded);
    return seeded;
  }();
  return registry;
}

struct Fault {
  std::string protocol;
  std::string protocol_fault;
  std::string clock;
  std::string clock_fault;
  std::string symptom;

  friend std::ostream& operator<<(std::ostream& out, const Fault& fault) { return out << fault.symptom; }
};

CheckRun check_seeded(const Fault& fault) {
  std::string options = "--schedules 12k --transactions 0 --protocol seeded-" + fault.protocol +
                        " --set protocol.fault=" + fault.protocol_fault;
  options += fault.clock == "none"
                 ? " --clock none"
                 : " --clock seeded-" + fault.clock + " --set clock.fault=" + fault.clock_fault;
  if (fault.clock == "per-socket") options += " --set clock.start=min";
  return run_check(seeded_registry(), options);
}

class SeededFault : public testing::TestWithParam<Fault> {};

TEST_P(SeededFault, IsCaughtUnaidedAndReplays) {
  const CheckRun run = check_seeded(GetParam());
  EXPECT_EQ(run.status, kExitFailure);
  const std::size_t symptom = run.output.find(GetParam().symptom);
  ASSERT_NE(symptom, std::string::npos) << run.output;
  const CheckRun replay = run_replay(seeded_registry(), run.output.substr(symptom));
  EXPECT_EQ(replay.status, kExitFailure);
  EXPECT_THAT(replay.output, testing::HasSubstr(GetParam().symptom));
}

std::string breaks(const std::string& criterion) {
  return "breaks " + criterion + ", which it claims";
}

INSTANTIATE_TEST_SUITE_P(
    Each, SeededFault,
    testing::Values(Fault{"sser", "skipped-validation", "global", "none", breaks("strict-serializability")},
                    Fault{"sser", "early-unlock", "global", "none", breaks("opacity")},
                    Fault{"sser", "skipped-extension", "none", "none", breaks("sser+")},
                    Fault{"sser", "unvalidated-reader", "none", "none", breaks("strict-serializability")},
                    Fault{"sser", "lost-write", "global", "none", breaks("strict-serializability")},
                    Fault{"sser", "false-conflict", "global", "none", breaks("progressiveness")},
                    Fault{"sser", "visible-read", "global", "none", breaks("invisible-reads")},
                    Fault{"sser", "shared-counter", "none", "none", breaks("strict-dap")},
                    Fault{"sser", "leaked-lock", "global", "none", "Leaked lock"},
                    Fault{"sser", "waits-for-locks", "global", "none", "Deadlock"},
                    Fault{"sser", "waits-without-spin", "global", "none", "Livelock"},
                    Fault{"sser", "crash", "global", "none", "crashed with SIGABRT"},
                    Fault{"sser", "exception", "global", "none", "threw \"seeded\""},
                    Fault{"tl2", "no-second-look", "global", "none", breaks("opacity")},
                    Fault{"tl2", "forgets-own-write", "global", "none", "after it had itself written"},
                    Fault{"tl2", "tick-before-locks", "global", "none", breaks("opacity")},
                    Fault{"tl2", "trusts-wrong-hint", "global", "none", breaks("strict-serializability")},
                    Fault{"lsa", "unprotected-reader", "global", "none", "Use after free"},
                    Fault{"lsa", "double-free", "global", "none", "freed a block twice"},
                    Fault{"lsa", "impatient-reader", "global", "none", breaks("mv-permissiveness")},
                    Fault{"norec", "writer-reads-first", "none", "none", breaks("write-only-commits")},
                    Fault{"2plsf", "looks-before-arriving", "none", "none", breaks("opacity")},
                    Fault{"2plsf", "trusts-a-shared-bit", "none", "none", breaks("opacity")},
                    Fault{"2plsf", "ignores-readers", "none", "none", breaks("strict-serializability")},
                    Fault{"2plsf", "never-dies", "none", "none", "Deadlock"},
                    Fault{"2plsf", "forgets-to-undo", "none", "none", breaks("opacity")},
                    Fault{"2plsf", "leaked-bit", "none", "none", "Deadlock"},
                    Fault{"tl2", "none", "gv6", "stamps-the-counter", breaks("opacity")},
                    Fault{"lsa", "none", "gv6", "denies-its-lag", breaks("opacity")},
                    Fault{"tl2", "none", "global", "stale-tick", breaks("strict-serializability")},
                    Fault{"sser", "none", "global", "start-in-future", breaks("opacity")},
                    Fault{"tl2", "none", "real-time", "ignores-skew", breaks("opacity")},
                    Fault{"tl2", "none", "real-time", "equal-readings", breaks("opacity")},
                    Fault{"sser", "none", "per-socket", "starts-at-own-socket", breaks("sser+")},
                    Fault{"sser", "none", "per-socket", "ignores-floor", breaks("strict-serializability")}),
    [](const auto& each) {
      std::string name =
          each.param.protocol_fault == "none" ? each.param.clock_fault : each.param.protocol_fault;
      std::replace(name.begin(), name.end(), '-', '_');
      return name;
    });

TEST(SeededFaults, TheSameCodePassesWithoutThem) {
  for (const auto& [protocol, clock] : {std::pair{"sser", "global"},
                                        {"sser", "per-socket"},
                                        {"sser", "none"},
                                        {"tl2", "global"},
                                        {"tl2", "real-time"},
                                        {"lsa", "global"},
                                        {"lsa", "gv6"},
                                        {"2plsf", "none"},
                                        {"norec", "none"}}) {
    const CheckRun run = check_seeded({protocol, "none", clock, "none", ""});
    EXPECT_EQ(run.status, kExitSuccess) << run.output;
  }
}

}  // namespace
}  // namespace stmexp::check
