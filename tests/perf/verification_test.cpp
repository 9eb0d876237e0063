// `stmexp counters --verify` on PMUs that are modelled from the accesses that its kernels really make.
#include <stmexp/experiments/run/verification.hpp>

#include <gmock/gmock.h>

#include <mutex>
#include <nlohmann/json.hpp>
#include <set>

#include <stmexp/experiments/cli/commands.hpp>
#include <stmexp/experiments/run/native/sharing_kernels.hpp>

namespace stmexp {
namespace {

using ::testing::AllOf;
using ::testing::Contains;
using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

/// How a line came to a core.
struct Fill {
  bool by_load = false;
  bool by_update = false;
  bool from_memory = false;
  bool modified = false;  ///< in another core
  bool other_l3 = false;
  bool other_node = false;
  bool home_elsewhere = false;
};

/// Keeps a directory of private caches, and counts each fill as `coherence` and `remote` say.
class ModelledPmu final : public perf::CounterSource, public native::KernelObserver {
 public:
  std::function<int(const Fill&)> coherence = [](const Fill& fill) { return fill.modified; };
  std::function<int(const Fill&)> remote = [](const Fill& fill) { return fill.modified && fill.other_node; };
  bool blind_within_l3 = false;
  bool broken = false;

  [[nodiscard]] perf::CounterSourceInfo info() const override { return {"pmu", "", {{"coherence", ""}}}; }

  [[nodiscard]] std::vector<perf::Counter> plan(const std::vector<std::string>&) const override {
    std::vector<perf::Counter> counters = {{"coherence_misses", "NEAR_AND_FAR"}, {"remote_misses", "FAR"}};
    counters[0].blind_within_l3 = blind_within_l3;
    return counters;
  }

  [[nodiscard]] std::unique_ptr<perf::Meter> open(const std::vector<perf::Counter>&) const override {
    struct OwnCounts final : perf::Meter {
      void start() override { counts = {}; }
      std::vector<double> stop() override { return {counts[0], counts[1]}; }
    };
    if (broken) throw std::runtime_error("another profiler has the counters");
    return std::make_unique<OwnCounts>();
  }

  void touched(const Word& address, Touch touch, const Cpu& cpu) const override {
    const std::lock_guard lock(mutex_);
    Line& line = lines_.try_emplace(&address, Line{cpu.numa_node}).first->second;
    if (touch == Touch::flush) return void(line = {line.home});
    if (!line.holders.contains(cpu.core)) {
      Fill fill{touch == Touch::load, touch == Touch::update, line.holders.empty(), line.modified};
      fill.other_l3 = !fill.from_memory && line.latest.l3 != cpu.l3;
      fill.other_node = !fill.from_memory && line.latest.numa_node != cpu.numa_node;
      fill.home_elsewhere = line.home != cpu.numa_node;
      counts[0] += coherence(fill);
      counts[1] += remote(fill);
      line.modified = false;
    }
    if (touch != Touch::load) line = {line.home, true};
    line.holders.insert(cpu.core);
    line.latest = cpu;
  }

 private:
  struct Line {
    unsigned home;
    bool modified = false;
    std::set<unsigned> holders = {};
    Cpu latest = {};
  };

  static inline thread_local std::array<double, 2> counts;
  mutable std::mutex mutex_;
  mutable std::map<const Word*, Line> lines_;
};

class Verifying : public ::testing::Test {
 protected:
  Verifying() { sources_.add(pmu_); }

  /// With two cores in an L3, one in another L3 and one in another package. All but the first are the last
  /// CPU of the host.
  Verification verify(Thoroughness thoroughness = Thoroughness::brief, std::size_t cores = 4) {
    const unsigned first = host_topology().cpus.front().os_index, last = host_topology().cpus.back().os_index;
    std::vector<Cpu> cpus = {{first, 0, 0, 0, 0}, {last, 1, 0, 0, 0}, {last, 2, 0, 0, 1}, {last, 3, 1, 1, 2}};
    cpus.resize(cores);
    return verify_counters({sources_, {"coherence"}}, topology_of(cpus), thoroughness, Interruption());
  }

  std::shared_ptr<ModelledPmu> pmu_ = std::make_shared<ModelledPmu>();
  perf::CounterRegistry sources_;
};

TEST_F(Verifying, FindsAnExactCounterRightAtEveryDistance) {
  const Verification found = verify(Thoroughness::full);
  EXPECT_EQ(found.verdict(), CounterVerdict::right);
  EXPECT_THAT(found.warnings(), IsEmpty());
  EXPECT_THAT(found.columns.at(0).includes, AllOf(Contains("handovers by load within an L3"),
                                                  Contains("handovers by store between L3s of a node"),
                                                  Contains("handovers by atomic update between packages")));
  EXPECT_THAT(found.columns.at(0).leaves_out,
              Contains("first loads of another core's clean line within an L3"));
  EXPECT_EQ(found.columns.at(1).verdict, CounterVerdict::right);
  EXPECT_THAT(found.columns.at(1).includes, Each(HasSubstr("between packages")));
}

TEST_F(Verifying, FindsACounterOfLoadsWrong) {
  pmu_->coherence = [](const Fill& fill) { return fill.modified && fill.by_load; };
  const Verification found = verify(Thoroughness::brief, 2);
  EXPECT_EQ(found.verdict(), CounterVerdict::wrong);
  EXPECT_THAT(found.columns.at(0).misses,
              ElementsAre("handovers by store within an L3", "handovers by atomic update within an L3"));
  EXPECT_THAT(found.warnings(), ElementsAre(HasSubstr("it misses handovers by store")));
}

TEST_F(Verifying, FindsPlainMissesAndDoubleCountsWrong) {
  pmu_->coherence = [](const Fill& fill) { return fill.by_update ? 2 : 1; };
  EXPECT_THAT(verify(Thoroughness::brief, 2).columns.at(0).faults,
              ElementsAre("counts misses to memory (1 for each)",
                          "miscounts handovers by atomic update within an L3 (2 for each)"));
}

TEST_F(Verifying, ExcusesZerosWithinAnL3OnlyForAnEventThatIsKnownToBeBlindThere) {
  pmu_->coherence = [](const Fill& fill) { return fill.other_l3; };
  EXPECT_EQ(verify().verdict(), CounterVerdict::wrong);
  pmu_->blind_within_l3 = true;
  const Verification found = verify();
  EXPECT_EQ(found.verdict(), CounterVerdict::limited);
  EXPECT_THAT(found.columns.at(0).misses, AllOf(::testing::SizeIs(3), Each(HasSubstr("within an L3"))));
  EXPECT_EQ(verify(Thoroughness::brief, 2).verdict(), CounterVerdict::unverified);
  pmu_->coherence = [](const Fill&) { return 0; };
  EXPECT_EQ(verify().verdict(), CounterVerdict::wrong);
}

TEST_F(Verifying, ShowsWhenRemoteGoesByTheHomeOfTheAddress) {
  pmu_->remote = [](const Fill& fill) { return fill.other_l3 && fill.home_elsewhere; };
  EXPECT_THAT(verify(Thoroughness::full).columns.at(1).leaves_out,
              Contains(HasSubstr("back to its home node")));
}

TEST_F(Verifying, ProvesNothingOnOneCoreOrWithoutCounts) {
  EXPECT_EQ(verify(Thoroughness::brief, 1).verdict(), CounterVerdict::unverified);
  pmu_->broken = true;
  const Verification found = verify(Thoroughness::brief, 2);
  EXPECT_EQ(found.verdict(), CounterVerdict::unverified);
  EXPECT_THAT(found.kernels.at(0).failure, HasSubstr("another profiler"));
}

TEST_F(Verifying, TheCommandSaysItInWordsAndInItsStatus) {
  if (host_topology().cores() < 2) GTEST_SKIP() << "a handover takes two cores";
  const Command command = counters_command(sources_);
  ::testing::internal::CaptureStdout();
  EXPECT_EQ(command.run({{{"--verify", {}}}}), kExitSuccess);
  EXPECT_THAT(::testing::internal::GetCapturedStdout(),
              AllOf(HasSubstr("coherence_misses is right"), HasSubstr("includes    handovers by load"),
                    HasSubstr("leaves out  private lines"), HasSubstr("Verdict: right")));

  pmu_->coherence = [](const Fill&) { return 0; };
  ::testing::internal::CaptureStdout();
  EXPECT_EQ(command.run({{{"--verify", {}}, {"--json", {}}}}), kExitFailure);
  EXPECT_EQ(nlohmann::json::parse(::testing::internal::GetCapturedStdout()).at("verdict"), "wrong");
}

}  // namespace
}  // namespace stmexp
