#include <gtest/gtest.h>
#include <perfmon/pfmlib.h>
#include <unistd.h>

#include <cstdlib>
#include <iostream>
#include <set>

#include <stmexp/perf/coherence_events.hpp>

namespace stmexp::perf {
namespace {

int encode(const std::string& event) {
  pfm_pmu_encode_arg_t encoding{};
  encoding.size = sizeof encoding;
  const int result = pfm_get_os_event_encoding(event.c_str(), PFM_PLM3, PFM_OS_NONE, &encoding);
  std::free(encoding.codes);
  return result;
}

/// The number of mistakes, each of which it prints.
int check_table() {
  setenv("LIBPFM_ENCODE_INACTIVE", "1", 1);
  if (pfm_initialize() != PFM_SUCCESS) return 1;
#if defined(__x86_64__)
  const bool arm = false;
  int mistakes = encode("spr::MEM_LOAD_L3_HIT_RETIRED:XSNP_HITM") == PFM_SUCCESS ? 1 : 0;
#else
  const bool arm = true;
  int mistakes = encode("arm_n1::NO_SUCH_EVENT") == PFM_SUCCESS ? 1 : 0;
#endif
  for (const CoherenceEvents& row : coherence_table()) {
    for (const std::string& pmu : row.pmus) {
      // libpfm is built with the tables of one architecture.
      if (pmu.starts_with("arm_") != arm) continue;
      // These are newer than Debian 12's.
      const std::set<std::string> newer = {"emr", "gnr", "amd64_fam1ah_zen5", "arm_v2", "arm_n3", "arm_v3"};
      if (newer.contains(pmu) && encode(pmu + "::" + row.coherence.front()) == PFM_ERR_NOTFOUND) continue;
      for (const auto* events : {&row.coherence, &row.remote}) {
        for (const std::string& event : *events) {
          const int result = encode(std::string(pmu).append("::").append(event));
          if (result == PFM_SUCCESS) continue;
          std::cerr << pmu << "::" << event << ": " << pfm_strerror(result) << '\n';
          ++mistakes;
        }
      }
    }
  }
  return mistakes;
}

// In a process of its own, since libpfm reads its environment only once.
TEST(CoherenceEvents, LibpfmEncodesEveryEventForItsProcessors) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_EXIT(_exit(check_table()), ::testing::ExitedWithCode(0), "");
}

TEST(CoherenceEvents, AreFoundByAnyPmuOfTheHost) {
  EXPECT_EQ(find_coherence_events({"perf", "ix86arch", "spr"})->family, "Intel Sapphire Rapids");
  EXPECT_EQ(find_coherence_events({"perf", "ix86arch"}), nullptr);
}

}  // namespace
}  // namespace stmexp::perf
