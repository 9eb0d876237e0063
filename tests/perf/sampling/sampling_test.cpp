#include <gtest/gtest.h>
#include <sys/mman.h>
#include <unistd.h>

#include <csetjmp>
#include <functional>

#include <stmexp/core/memory.hpp>
#include <stmexp/perf/time_sampler.hpp>

#include "operations.hpp"

namespace stmexp::perf {
namespace {

const AccessSites& own_sites() {
  static const AccessSites sites(this_module());
  return sites;
}

sigjmp_buf after_fault;
std::optional<Activity> activity_at_fault;

/// An access that faults is interrupted at exactly its own instruction, on any processor and under any load.
std::optional<Activity> activity_of_fault(const std::function<void(Word&)>& access) {
  struct sigaction action {};
  struct sigaction earlier {};
  action.sa_flags = SA_SIGINFO;
  action.sa_sigaction = [](int, siginfo_t*, void* context) {
#if defined(__x86_64__)
    // A timer would have let the instruction finish.
    ++static_cast<ucontext_t*>(context)->uc_mcontext.gregs[REG_RIP];
#endif
    activity_at_fault = own_sites().interrupted(context);
    siglongjmp(after_fault, 1);
  };
  EXPECT_GT(own_sites().accesses(), 0U);
  void* const page = mmap(nullptr, sizeof(Word), PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  sigaction(SIGSEGV, &action, &earlier);
  if (sigsetjmp(after_fault, 1) == 0) {
    access(*static_cast<Word*>(page));
    ADD_FAILURE() << "the access did not fault";
  }
  sigaction(SIGSEGV, &earlier, nullptr);
  munmap(page, sizeof(Word));
  return activity_at_fault;
}

TEST(AccessSites, KnowTheRoleOfEveryOperation) {
  for (const Role role : {Role::clock, Role::metadata, Role::data, Role::other}) {
    for (unsigned operation = 0; operation < kOperations; ++operation) {
      EXPECT_EQ(activity_of_fault([&](Word& word) { operate(word, operation, role); }), activity_of(role))
          << operation;
      // The role of an earlier access must not stand in for a constant one.
      run_time_role = role == Role::data ? Role::clock : Role::data;
      EXPECT_EQ(activity_of_fault([&](Word& word) { operate_optimised(word, operation, role); }),
                activity_of(role))
          << operation;
      EXPECT_TRUE(run_time_role != role) << "a constant role cost a store";
    }
  }
}

TEST(AccessSites, TakeAnAccessOutsideTheSeamForPrivateWork) {
  EXPECT_EQ(activity_of_fault([](Word& word) { __atomic_fetch_add(&word, 1, __ATOMIC_SEQ_CST); }),
            std::nullopt);
}

TEST(TimeSampler, FindsWaitingAndNoRoleThatWasNotUsed) {
  TimeSampler sampler(own_sites());
  sampler.start();
  while (sampler.seconds(Activity::waiting) < 0.002) NativeMemory::delay(10'000);
  sampler.stop();
  for (const Activity unused : {Activity::clock, Activity::metadata, Activity::data, Activity::other})
    EXPECT_EQ(sampler.seconds(unused), 0);

  const std::uint64_t samples = sampler.samples();
  usleep(2000);
  EXPECT_EQ(sampler.samples(), samples);
  sampler.start();
  sampler.stop();
  EXPECT_LT(sampler.seconds(Activity::waiting), 0.002);
}

}  // namespace
}  // namespace stmexp::perf
