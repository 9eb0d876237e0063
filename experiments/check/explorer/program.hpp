// The small concurrent programs that the explorer runs.
#pragma once

#include <cstdint>
#include <random>
#include <string>
#include <string_view>
#include <vector>

#include <stmexp/experiments/check/history/history.hpp>

namespace stmexp::check {

inline constexpr unsigned kMaxThreads = 8;
inline constexpr std::size_t kMaxInstructions = 200;

struct Instruction {
  Verb verb;
  std::uint32_t variable;

  bool operator==(const Instruction&) const = default;
};

using TransactionCode = std::vector<Instruction>;
using ThreadCode = std::vector<TransactionCode>;

/// No thread and no transaction is empty, and variables are numbered as they first appear.
struct Program {
  std::vector<std::string> variables;
  std::vector<ThreadCode> threads;

  /// "wa, wx wy | wz, rx ry"
  [[nodiscard]] std::string text() const;
  bool operator==(const Program&) const = default;
};

/// Throws InputError.
Program parse_program(std::string_view text);

bool has_verb(const TransactionCode& code, Verb verb);

/// All transactions on one thread, in the order of the text.
Program on_one_thread(Program program);

/// Each way to drop a thread, a transaction or an instruction, the largest cuts first.
std::vector<Program> smaller_programs(const Program& program);

struct ProgramShape {
  unsigned threads;
  unsigned variables;         ///< at most 8
  unsigned max_transactions;  ///< of a thread
  unsigned max_instructions;  ///< of a transaction
};

/// Its output is fixed by the standard, unlike that of the distributions; so draw with `below`.
using Random = std::mt19937_64;
inline unsigned below(Random& random, std::size_t limit) {
  return static_cast<unsigned>(random() % limit);
}

/// A third each of read-only, write-only and mixed transactions.
Program random_program(const ProgramShape& shape, Random& random);

}  // namespace stmexp::check
