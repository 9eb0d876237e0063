// The serialization graph of a history, in space linear in its length.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <stmexp/experiments/check/history/versions.hpp>

namespace stmexp::check {

/// A transaction under its own index or, past those, a moment at which one ended. Real-time order passes
/// along the chain of moments, which saves an edge for every pair of transactions.
using Node = std::uint32_t;

enum class Reason : std::uint8_t { real_time, reads_from, overwrites, anti_dependency };

/// `from` must come before `to`.
struct Edge {
  Node from;
  Node to;
  Reason reason;
  std::uint32_t variable = 0;
};

class PrecedenceGraph {
 public:
  /// With `committed`, other transactions have edges into them only, so they lie on no cycle.
  enum class Scope : std::uint8_t { committed, all };

  PrecedenceGraph(const History& history, const Dataflow& flow, const VersionChains& chains, Scope scope);

  /// A cycle with few transactions, if there is any.
  [[nodiscard]] std::optional<Violation> cycle() const;

  [[nodiscard]] std::size_t nodes() const { return first_edge_.size() - 1; }
  [[nodiscard]] bool is_transaction(Node node) const { return node < history_.transactions.size(); }
  [[nodiscard]] std::span<const Edge> edges_into(Node node) const {
    return std::span(edges_).subspan(first_edge_[node], first_edge_[node + 1] - first_edge_[node]);
  }
  /// Its place in a topological order that stays close to real time. Only without a cycle.
  [[nodiscard]] std::uint32_t place(Node node) const { return places_[node]; }

  /// Adds a line for each step of a path between transactions, and the transactions on it.
  void describe(const std::vector<Edge>& path, Violation& violation) const;

 private:
  std::vector<Edge> list_edges(const Dataflow& flow, const VersionChains& chains, Scope scope,
                               const std::vector<TxIndex>& by_end) const;
  void sort_from(Node root, std::uint32_t& placed);
  [[nodiscard]] std::vector<Edge> shortest_cycle(Node through) const;
  [[nodiscard]] std::string describe(const Edge& edge) const;

  const History& history_;
  std::vector<Edge> edges_;
  std::vector<std::size_t> first_edge_;
  std::vector<std::uint32_t> places_;
  std::vector<std::pair<Node, std::size_t>> stack_;  ///< of the search: a node and its next edge
  std::optional<Node> on_cycle_;
};

}  // namespace stmexp::check
