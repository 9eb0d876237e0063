#include <stmexp/experiments/workloads/ycsb.hpp>

namespace stmexp {

WorkloadInfo ycsb_info() {
  WorkloadInfo info{"ycsb", "reads and updates of records drawn by Zipf's law, several to a transaction"};
  info.parameters = {
      {"ycsb.records", ParameterType::integer, "100000", "records, each on a cache line of its own", 1, 4e9},
      {"ycsb.operations", ParameterType::integer, "16", "reads and updates in a transaction", 1, 1e6},
      {"ycsb.reads", ParameterType::share, "0.9", "share of operations that only read their record"},
      {"ycsb.skew", ParameterType::real, "0.6", "Zipf exponent of the records drawn; 0 is uniform", 0, 10}};
  info.footprint = [](const Parameters& parameters, std::size_t bytes_per_variable) {
    const std::size_t bytes_per_record = (bytes_per_variable + 63) / 64 * 64;
    return parameters.real("ycsb.records") * static_cast<double>(bytes_per_record);
  };
  return info;
}

YcsbRequests::YcsbRequests(const Setup& setup)
    : records_(setup.parameters.integer("ycsb.records")),
      operations_(setup.parameters.integer("ycsb.operations")),
      threads_(setup.threads()),
      keys_(records_, setup.parameters.real("ycsb.skew")),
      read_(setup.parameters.real("ycsb.reads")) {}

std::uint64_t YcsbRequests::draw(Worker& worker, Random& random) const {
  if (worker.operations.empty()) [[unlikely]] {
    // The spare room keeps another thread's operations off these lines.
    worker.operations.reserve(operations_ + kIsolation / sizeof(Operation));
    worker.operations.resize(operations_);
  }
  const std::uint64_t amount = 1 + random.next() % 128;
  std::uint64_t change = 0;
  for (Operation& operation : worker.operations) {
    // A product rather than a branch, whose mispredictions would be charged to the protocol.
    operation = {keys_.draw(random), amount * static_cast<std::uint64_t>(!read_.happens(random))};
    change += operation.amount * (operation.record + 1);
  }
  return change;
}

std::optional<std::string> YcsbRequests::verify(const std::vector<Worker>& workers,
                                                StridedValues values) const {
  std::uint64_t unexplained = 0;
  for (std::uint64_t record = 0; record < records_; ++record) unexplained += values[record] * (record + 1);
  for (const Worker& worker : workers) unexplained -= worker.checksum;
  if (unexplained != 0) return "the records do not match the committed updates";
  return std::nullopt;
}

}  // namespace stmexp
