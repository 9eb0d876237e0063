// stmexp with two workloads that report the same commits in every window, so that a count of a later pass
// reaches its row unscaled. They update one word in the role of the clock, or of data.
#include <stmexp/experiments/cli/program.hpp>

namespace stmexp {
namespace {

template <Role Of>
class SteadyTrial final : public Trial<NativeMemory> {
 public:
  static std::unique_ptr<Trial<NativeMemory>> make(const Setup& setup, ClockFactory<NativeMemory>) {
    auto trial = std::make_unique<SteadyTrial>();
    trial->statistics_.resize(setup.threads());
    return trial;
  }

  void prepare(unsigned, NativeMemory) override {}
  void run(unsigned thread, const std::atomic<bool>& stop) override {
    // Some work is done even if the window has ended before this thread was scheduled.
    for (unsigned done = 0; done < 20'000 || !stop.load(std::memory_order_relaxed); ++done) {
      NativeMemory().fetch_add(word_, 1, seq_cst, Of);
    }
    statistics_[thread].commits += 1000;
  }
  [[nodiscard]] Statistics statistics(unsigned thread) const override { return statistics_[thread]; }
  [[nodiscard]] std::optional<std::string> verify() const override { return std::nullopt; }

 private:
  Word word_ = 0;
  std::vector<Statistics> statistics_;
};

void add_steady_parts(Registry& registry) {
  const ProtocolInfo protocol{"steady", "", {}};
  registry.add(ClockEntry{{"none", "", {}}, {}});
  registry.add(ProtocolEntry{protocol, {}});
  registry.add(WorkloadInfo{"on-clock", ""});
  registry.add(WorkloadInfo{"on-data", ""});
  registry.add_trial(protocol, "on-clock", {SteadyTrial<Role::clock>::make});
  registry.add_trial(protocol, "on-data", {SteadyTrial<Role::data>::make});
}

}  // namespace
}  // namespace stmexp

int main(int argc, char** argv) {
  return stmexp::run_program(argc, argv, stmexp::add_steady_parts);
}
