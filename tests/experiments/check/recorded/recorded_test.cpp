#include <stmexp/experiments/check/recorded.hpp>

#include <mutex>

#include <gmock/gmock.h>

#include <stmexp/experiments/check/campaign.hpp>
#include <stmexp/experiments/check/history/timeline.hpp>
#include <stmexp/experiments/check/subjects.hpp>
#include <stmexp/experiments/check/verdict_text.hpp>
#include <stmexp/experiments/cli/builtins/builtins.hpp>

namespace stmexp::check {
namespace {

TEST(Recorded, EveryRegisteredPairKeepsItsClaimsOnRealThreads) {
  Registry registry;
  add_builtins(registry);
  constexpr std::uint64_t kTransactions = 3001;
  for (const Subject& subject : select_subjects(registry, {})) {
    if (subject.has(ProtocolTrait::check_only)) continue;
    SCOPED_TRACE(subject_text(subject));
    const auto history = record_history(subject, {.transactions = kTransactions});
    ASSERT_TRUE(history) << "the threads hang";
    const auto& all = history->transactions;
    EXPECT_EQ(all.size(), kTransactions);
    EXPECT_TRUE(
        std::any_of(all.begin(), all.end(), [](const Transaction& t) { return t.committed() && t.writes; }));
    for (const Breach& breach : judge(*history, subject.claims())) {
      ADD_FAILURE() << name_of(*breach.property) << '\n'
                    << transaction_listing(*history, breach.violation.involved)
                    << breach.violation.explanation;
    }
  }
}

/// A foreign runtime: one lock around everything, and every hundredth write is lost.
class Forgetful final : public WordStm<NativeMemory>, WordTransaction {
 public:
  static std::unique_ptr<WordStm<NativeMemory>> make(const Setup&, ClockFactory<NativeMemory>,
                                                     std::size_t variables) {
    auto stm = std::make_unique<Forgetful>();
    stm->values_.resize(variables);
    return stm;
  }

  void attach(unsigned /*thread*/, NativeMemory /*memory*/) override {}
  std::optional<AbortCause> attempt(unsigned /*thread*/, Hint /*hint*/,
                                    const std::function<void(WordTransaction&)>& body) override {
    const std::scoped_lock guard(lock);
    body(*this);
    return std::nullopt;
  }
  [[nodiscard]] Word peek(std::size_t variable) const override { return values_[variable]; }

  static inline std::mutex lock;

 private:
  Word read(std::size_t variable) override { return values_[variable]; }
  void write(std::size_t variable, Word value) override {
    if (++writes_ % 100 != 0) values_[variable] = value;
  }

  std::vector<Word> values_;
  unsigned writes_ = 0;
};

const ClockEntry kUnusedClock{{"none", "", [](const Parameters&) { return ClockGuarantees{}; }}, {}};
const ProtocolEntry kForgetful{{.name = "forgetful",
                                .description = "",
                                .claims = [](ClockGuarantees, const Parameters&) { return kOpaque; },
                                .traits = {ProtocolTrait::native_only}},
                               {Forgetful::make, nullptr}};

TEST(Recorded, ALostWriteIsCaught) {
  const Verdict verdict = run_campaign({{&kForgetful, &kUnusedClock, {}}}, {.transactions = 5000}).front();
  ASSERT_TRUE(verdict.failed());
  EXPECT_THAT(
      finding_text(verdict, verdict.findings.front()),
      testing::AllOf(testing::HasSubstr("breaks opacity"), testing::HasSubstr("Seen on real threads")));
}

TEST(Recorded, AHangIsReported) {
  const std::scoped_lock guard(Forgetful::lock);
  EXPECT_FALSE(record_history({&kForgetful, &kUnusedClock, {}},
                              {.transactions = 4, .patience = std::chrono::milliseconds(20)}));
}

}  // namespace
}  // namespace stmexp::check
