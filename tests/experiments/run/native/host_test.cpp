#include <gmock/gmock.h>
#include <sched.h>
#include <unistd.h>

#include <fstream>

#include <stmexp/experiments/run/native/host.hpp>

namespace stmexp {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

TEST(Host, ReadsItsFactsAndWarnsOfThem) {
  const auto root = std::filesystem::path(::testing::TempDir()) / ("stmexp-host-" + std::to_string(getpid()));
  const auto write = [&](const std::string& file, const char* text) {
    create_directories((root / file).parent_path());
    std::ofstream(root / file) << text;
  };
  write("proc/cpuinfo", "model\t: 9\nmodel name\t: Opteron 6172\nflags\t\t: fpu hypervisor\n");
  write("proc/loadavg", "1.50 0.20 0.10 1/80 100\n");
  write("proc/sys/kernel/numa_balancing", "1\n");
  write("sys/kernel/mm/transparent_hugepage/enabled", "always [madvise] never\n");
  write("sys/devices/system/cpu/intel_pstate/no_turbo", "0\n");
  write("sys/devices/system/cpu/cpu" + std::to_string(sched_getcpu()) + "/cpufreq/scaling_governor",
        "powersave\n");
  const HostFacts host = host_facts(root);
  remove_all(root);

  EXPECT_EQ(host.cpu, "Opteron 6172");
  EXPECT_EQ(host.huge_pages, "madvise");
  EXPECT_EQ(host.load, 1.5);
  EXPECT_TRUE(host.virtual_machine);
  EXPECT_THAT(host_warnings(host),
              ElementsAre(HasSubstr("governor powersave"), HasSubstr("boost"), HasSubstr("NUMA balancing")));
}

TEST(Host, WarnsOfOtherWorkButNotOfAQuietMachine) {
  HostFacts host;
  host.governor = "performance";
  host.boost = "off";
  host.busy_cpus = 0.1;
  EXPECT_THAT(host_warnings(host), ElementsAre());
  host.busy_cpus = 1.5;
  EXPECT_THAT(host_warnings(host), ElementsAre(HasSubstr("1.5 CPUs busy")));
}

}  // namespace
}  // namespace stmexp
