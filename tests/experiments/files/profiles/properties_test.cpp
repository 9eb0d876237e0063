#include <rapidcheck.h>

#include <stmexp/experiments/files/profiles/latency_matrix.hpp>
#include <stmexp/experiments/files/profiles/machines.hpp>
#include <stmexp/experiments/files/profiles/profile_file.hpp>
#include <stmexp/experiments/files/profiles/profile_keys.hpp>
#include <stmexp/experiments/files/text/numbers.hpp>

#include "support.hpp"

namespace stmexp {
namespace {

template <class Property>
void expect_seeded_property(Property property) {
  rc::detail::TestParams parameters;
  parameters.seed = 1;
  parameters.maxSuccess = 150;
  const auto result = rc::detail::checkTestable(property, rc::detail::TestMetadata(), parameters);
  std::ostringstream message;
  rc::detail::printResultMessage(result, message);
  EXPECT_TRUE(result.template is<rc::detail::SuccessResult>()) << message.str();
}

unsigned any_below(std::size_t bound) {
  return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange(0U, static_cast<unsigned>(bound)));
}

double any_latency() {
  return (10 + any_below(1'000'000)) / 1000.0;
}

std::string damaged(std::string text) {
  const std::string marks = "0123456789,;.=[]\"-e \n\t#x";
  for (unsigned edits = 1 + any_below(3); edits > 0; --edits) {
    const unsigned start = any_below(text.size() + 1);
    const unsigned removed = any_below(4);
    text.replace(start, removed, 1, marks[any_below(marks.size())]);
  }
  return text;
}

TEST(MachineProperties, AnyProfileReadsBackAsWritten) {
  expect_seeded_property([] {
    std::vector<Cpu> cpus;
    for (unsigned index = 1 + any_below(20); index > 0; --index) {
      const unsigned core = any_below(24);
      cpus.push_back({3 * index, core, core / 8, core / 4 * 2, core / 2});
    }
    MachineProfile profile = default_profile(topology_of(cpus));
    profile.description = "it's a; b, #c = [d]";
    profile.migratory = any_below(2) == 0;
    profile.forwarding = static_cast<Forwarding>(any_below(2));
    profile.topology.caches.l2 = 1024 + any_below(1 << 20);
    for (const LatencyKey& key : kLatencyKeys) profile.latencies.*key.value = any_latency();
    for (const TransferKey& key : kTransferKeys) {
      for (double& latency : profile.latencies.*key.values) latency = any_latency();
    }
    RC_ASSERT(parse_profile(profile_text(profile), "p") == profile);
  });
}

TEST(MachineProperties, ADamagedProfileIsRefusedOrIsAWholeMachine) {
  const std::string text = profile_text(resolve_machine("opteron-48").profile);
  expect_seeded_property([&] {
    try {
      const MachineProfile profile = parse_profile(damaged(text), "p");
      for (const Cpu& cpu : profile.topology.cpus)
        RC_ASSERT(profile.topology.node_position(cpu.numa_node).has_value());
      RC_ASSERT(parse_profile(profile_text(profile), "p").topology.cpus == profile.topology.cpus);
    } catch (const InputError& error) {
      RC_ASSERT(std::string_view(error.what()).starts_with("p:"));
    }
  });
}

TEST(MachineProperties, AnyMatrixReadsBackAndADamagedOneIsRefusedOrTriangular) {
  expect_seeded_property([] {
    LatencyMatrix matrix(2 + any_below(8));
    const char delimiter = ",;\t"[any_below(3)];
    std::string text;
    for (std::size_t row = 0; row < matrix.size(); ++row) {
      for (std::size_t column = 0; column < matrix.size(); ++column) {
        if (column < row) text += format_number(matrix[row].emplace_back(any_latency()));
        text += column + 1 < matrix.size() ? delimiter : '\n';
      }
    }
    RC_ASSERT(parse_latency_matrix(text, "m") == matrix);
    try {
      matrix = parse_latency_matrix(damaged(text), "m");
      for (std::size_t row = 0; row < matrix.size(); ++row) RC_ASSERT(matrix[row].size() == row);
    } catch (const InputError& error) {
      RC_ASSERT(std::string_view(error.what()).starts_with("m:"));
    }
  });
}

}  // namespace
}  // namespace stmexp
