#include <stmexp/experiments/check/explorer/access_criteria.hpp>

#include <algorithm>

#include <fmt/core.h>

namespace stmexp::check {
namespace {

std::string describe_access(const Execution& execution, const Step& step) {
  const History& history = execution.history();
  std::string place = "its begin or end";
  if (step.operation != kNoOperation) {
    const Operation& operation = history.transactions[step.transaction].operations[step.operation];
    place = (operation.verb == Verb::read ? "its read of " : "its write of ") +
            history.variables[operation.variable];
  }
  return fmt::format("{} {} {} in {}", history.name_of(step.transaction),
                     step.modifies() ? "wrote" : "loaded",
                     execution.interleaver().memory().describe(step.word), place);
}

bool share_a_variable(const Transaction& first, const Transaction& second) {
  return std::find_first_of(first.operations.begin(), first.operations.end(), second.operations.begin(),
                            second.operations.end(), [](const Operation& a, const Operation& b) {
                              return a.variable == b.variable;
                            }) != first.operations.end();
}

}  // namespace

std::optional<Violation> visible_read(const Execution& execution) {
  for (const Step& step : execution.steps()) {
    if (!step.modifies() || step.role == Role::other) continue;
    const Transaction& transaction = execution.history().transactions[step.transaction];
    const Operation* operation =
        step.operation == kNoOperation ? nullptr : &transaction.operations[step.operation];
    // A read that aborts an update transaction has to release its locks.
    if (!transaction.writes ||
        (operation != nullptr && operation->verb == Verb::read && operation->answered())) {
      return Violation{
          describe_access(execution, step) + (transaction.writes ? "." : ", although it only reads."),
          {step.transaction}};
    }
  }
  return std::nullopt;
}

std::optional<Violation> disjoint_contention(const Execution& execution) {
  const auto& transactions = execution.history().transactions;
  const auto steps = execution.steps();
  for (const Step& write : steps) {
    if (!write.modifies() || write.role == Role::other) continue;
    for (const Step& other : steps) {
      if (other.word != write.word || other.thread == write.thread || other.role == Role::other ||
          share_a_variable(transactions[write.transaction], transactions[other.transaction])) {
        continue;
      }
      return Violation{fmt::format("Two transactions share no variable, yet:\n  {}\n  {}",
                                   describe_access(execution, write), describe_access(execution, other)),
                       {write.transaction, other.transaction}};
    }
  }
  return std::nullopt;
}

}  // namespace stmexp::check
