// Which write each read saw, and the order of each variable's versions.
#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <span>
#include <vector>

#include <stmexp/experiments/check/history/history.hpp>

namespace stmexp::check {

/// An index into Dataflow::versions().
using VersionIndex = std::uint32_t;
inline constexpr VersionIndex kInitialVersion = std::numeric_limits<VersionIndex>::max();

/// The last value that a committed transaction wrote to a variable.
struct Version {
  TxIndex writer;
  std::uint32_t variable;
  Word value;
};

/// A read that its own transaction's writes did not answer.
struct Observation {
  std::uint32_t operation;
  std::uint32_t variable;
  VersionIndex version;
};

class Dataflow {
 public:
  explicit Dataflow(const History& history);

  /// Those of one writer are adjacent: from first_version(writer) up to first_version(writer + 1).
  [[nodiscard]] const std::vector<Version>& versions() const { return versions_; }
  [[nodiscard]] VersionIndex first_version(TxIndex writer) const { return first_version_[writer]; }
  /// In program order, without the impossible reads.
  [[nodiscard]] std::span<const Observation> observations(TxIndex reader) const {
    return std::span(observations_)
        .subspan(first_observation_[reader], first_observation_[reader + 1] - first_observation_[reader]);
  }

  /// A committed transaction's read that no serial order can explain.
  [[nodiscard]] const std::optional<Violation>& impossible_committed_read() const { return committed_fault_; }
  /// The same in any transaction, or a read of a write that was not yet being committed.
  [[nodiscard]] const std::optional<Violation>& impossible_read() const { return any_fault_; }

 private:
  struct Write;

  std::vector<Write> collect_writes(const History& history);
  void resolve(const History& history, const std::vector<Write>& writes, TxIndex reader, std::uint32_t index);
  void reject(const History& history, std::vector<TxIndex> involved, const Operation& read,
              const std::string& reason, bool serializable = false);

  std::vector<Version> versions_;
  std::vector<VersionIndex> first_version_;
  std::vector<Observation> observations_;
  std::vector<std::size_t> first_observation_;
  std::optional<Violation> committed_fault_;
  std::optional<Violation> any_fault_;
};

/// The versions of each variable, oldest first.
class VersionChains {
 public:
  /// `keys` has an entry for each version, and orders those of one variable.
  VersionChains(const History& history, const Dataflow& flow, const std::vector<std::uint64_t>& keys);

  [[nodiscard]] const std::vector<VersionIndex>& of(std::uint32_t variable) const {
    return chains_[variable];
  }
  /// 0 for the initial version, then 1, 2...
  [[nodiscard]] std::uint32_t age_rank(VersionIndex version) const {
    return version == kInitialVersion ? 0 : ranks_[version];
  }
  /// The version that replaced the one observed.
  [[nodiscard]] std::optional<VersionIndex> successor(const Observation& seen) const {
    const std::uint32_t rank = age_rank(seen.version);
    return rank < of(seen.variable).size() ? std::optional(of(seen.variable)[rank]) : std::nullopt;
  }

 private:
  std::vector<std::vector<VersionIndex>> chains_;
  std::vector<std::uint32_t> ranks_;
};

/// Keys for the order that the history states; for an unknown one, the order of the commits.
std::vector<std::uint64_t> stated_version_keys(const History& history, const Dataflow& flow);

/// Keys for every version order under which the committed transactions are strictly serializable.
/// Exponential in the number of concurrent transactions.
std::vector<std::vector<std::uint64_t>> serializable_version_keys(const History& history,
                                                                  const Dataflow& flow);

}  // namespace stmexp::check
