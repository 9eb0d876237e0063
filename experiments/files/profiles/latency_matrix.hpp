// Importing the CSV that the tool core-to-core-latency writes.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include <stmexp/topology/profile.hpp>

namespace stmexp {

/// `matrix[a][b]`, for b < a, is the one-way nanoseconds between the a-th and b-th CPU in OS order.
using LatencyMatrix = std::vector<std::vector<double>>;

/// From decoded text that holds the lower triangle or the whole square, without headings. Throws InputError.
LatencyMatrix parse_latency_matrix(std::string_view text, const std::string& file);

/// The topology with the matrix's median at each distance. Throws InputError if they differ in size.
MachineProfile import_latencies(const Topology& topology, const LatencyMatrix& matrix,
                                const std::string& file);

/// Of samples that are not empty.
double median_latency(std::vector<double> samples);

}  // namespace stmexp
