#include <stmexp/experiments/workloads/bank.hpp>

#include <cmath>
#include <numeric>

namespace stmexp {

WorkloadInfo bank_info() {
  ParameterSpec counter{
      "bank.counter", ParameterType::choice, "none",
      "count the transfers in one variable: plainly (shared), in a per-transaction box (delayed) "
      "or in a restartable transaction"};
  counter.choices = {"none", "shared", "delayed", "restartable"};
  ParameterSpec auditors{"bank.auditors", ParameterType::share, "0",
                         "share of threads that only audit, rounded down"};
  auditors.shown_only_if_set = true;
  WorkloadInfo info{"bank", "transfers between accounts, with a branch for each thread"};
  info.parameters = {
      {"bank.accounts", ParameterType::integer, "10000", "accounts in all branches together", 2, 4e9},
      {"bank.locality", ParameterType::share, "0.8", "share of transfers that stay in the thread's branch"},
      {"bank.audit", ParameterType::share, "0", "share of transactions that sum all accounts"},
      counter,
      auditors};
  info.validate = [](const Parameters& parameters, unsigned threads) -> std::optional<ParameterProblem> {
    const std::uint64_t accounts = parameters.integer("bank.accounts");
    if (accounts >= 2 * (parameters.real("bank.locality") > 0 ? std::uint64_t{threads} : 1))
      return std::nullopt;
    return ParameterProblem{"bank.accounts", "a local transfer needs two accounts a thread, so " +
                                                 std::to_string(threads) + " threads need " +
                                                 std::to_string(2 * std::uint64_t{threads}) + ", not " +
                                                 std::to_string(accounts) + " (or set locality = 0)"};
  };
  info.unsupported = [](const Parameters& parameters,
                        const ProtocolInfo& protocol) -> std::optional<std::string> {
    const std::string& kind = parameters.text("bank.counter");
    if (kind == "none" || kind == "shared" || protocol.traits.has(ProtocolTrait::delayed_work))
      return std::nullopt;
    return "counter = " + kind + " needs work at commit time, which " + protocol.name + " does not offer";
  };
  info.footprint = [](const Parameters& parameters, std::size_t bytes_per_variable) {
    const std::size_t bytes_per_account = (bytes_per_variable + 15) / 16 * 16;
    return parameters.real("bank.accounts") * static_cast<double>(bytes_per_account);
  };
  return info;
}

BankBranches::BankBranches(const Setup& setup, std::size_t bytes_per_account)
    : branches_(setup.threads()),
      total_accounts_(setup.parameters.integer("bank.accounts")),
      largest_branch_((total_accounts_ + branches_ - 1) / branches_),
      larger_branches_(total_accounts_ - (largest_branch_ - 1) * branches_),
      local_(setup.parameters.real("bank.locality")),
      audit_share_(setup.parameters.real("bank.audit")),
      auditor_share_(
          setup.parameters.values().contains("bank.auditors") ? setup.parameters.real("bank.auditors") : 0),
      counts_transfers_(setup.parameters.text("bank.counter") != "none") {
  const std::uint64_t per_alignment = kIsolation / std::gcd(kIsolation, bytes_per_account);
  stride_ = (largest_branch_ + per_alignment - 1) / per_alignment * per_alignment;
}

// Auditors are spread evenly over the threads, and so over the machine.
BankBranches::Worker BankBranches::worker_of(unsigned thread) const {
  constexpr double kRoundingError = 1e-9;
  const auto auditors_among = [this](unsigned threads) {
    return std::floor(threads * auditor_share_ + kRoundingError);
  };
  return {.audit = Chance(auditors_among(thread + 1) > auditors_among(thread) ? 1 : audit_share_)};
}

std::optional<std::string> BankBranches::verdict(const std::vector<Worker>& workers, StridedValues balances,
                                                 std::uint64_t counter) const {
  Worker all;
  for (const Worker& worker : workers) {
    all = {all.transfers + worker.transfers, all.checksum + worker.checksum,
           all.wrong_audits + worker.wrong_audits};
  }
  Money surplus = 0;
  std::uint64_t checksum = 0;
  for (std::uint64_t index = 0; index < branches_; ++index) {
    for (std::uint64_t slot = index * stride_; slot < index * stride_ + size_of(index); ++slot) {
      const Money change = balances[slot] - kOpeningBalance;
      surplus += change;
      checksum += change * slot;
    }
  }
  if (surplus != 0) return "the bank's total is off by " + std::to_string(static_cast<std::int64_t>(surplus));
  if (checksum != all.checksum) return "the balances do not match the committed transfers";
  if (all.wrong_audits != 0) return std::to_string(all.wrong_audits) + " committed audits saw a wrong total";
  if (counts_transfers_ && counter != all.transfers) {
    return "the counter shows " + std::to_string(counter) + " of " + std::to_string(all.transfers) +
           " transfers";
  }
  return std::nullopt;
}

}  // namespace stmexp
