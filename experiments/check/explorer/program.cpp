#include <stmexp/experiments/check/explorer/program.hpp>

#include <algorithm>

#include <fmt/core.h>

#include <stmexp/experiments/files/text/strings.hpp>
#include <stmexp/experiments/files/text/text_file.hpp>

namespace stmexp::check {
namespace {

[[noreturn]] void reject_program(const std::string& message) {
  throw InputError({"--program"}, message + "; a program looks like 'wa, wx wy | wz, rx ry'");
}

std::uint32_t variable_named(Program& program, std::string_view name) {
  auto& names = program.variables;
  const auto index = static_cast<std::uint32_t>(std::find(names.begin(), names.end(), name) - names.begin());
  if (index == names.size()) names.emplace_back(name);
  return index;
}

/// Drops what is empty and renumbers the variables, so that the text of the result parses back to it.
Program tidied(const Program& program) {
  Program result;
  for (ThreadCode thread : program.threads) {
    std::erase(thread, TransactionCode{});
    for (TransactionCode& code : thread) {
      for (Instruction& step : code) step.variable = variable_named(result, program.variables[step.variable]);
    }
    if (!thread.empty()) result.threads.push_back(std::move(thread));
  }
  return result;
}

// A name is a letter and perhaps digits, so that `rxry` is refused instead of read as one variable.
Instruction parse_instruction(Program& program, std::string_view word) {
  std::string_view name = word.substr(1);
  if (name.starts_with('(') && name.ends_with(')')) name = name.substr(1, name.size() - 2);
  if (word[0] != 'r' && word[0] != 'w') reject_program(in_quotes(word) + " starts with neither r nor w");
  if (name.empty() || name[0] < 'a' || name[0] > 'z' ||
      name.find_first_not_of("0123456789", 1) != std::string_view::npos) {
    reject_program(in_quotes(word) + " is not r or w and one variable, which is a letter and perhaps digits");
  }
  return {word[0] == 'r' ? Verb::read : Verb::write, variable_named(program, name)};
}

}  // namespace

std::string Program::text() const {
  std::vector<std::string> thread_texts;
  for (const ThreadCode& thread : threads) {
    std::vector<std::string> transaction_texts;
    for (const TransactionCode& code : thread) {
      std::vector<std::string> words;
      for (const Instruction& step : code) {
        words.push_back((step.verb == Verb::read ? "r" : "w") + variables[step.variable]);
      }
      transaction_texts.push_back(join(words, " "));
    }
    thread_texts.push_back(join(transaction_texts, ", "));
  }
  return join(thread_texts, " | ");
}

Program parse_program(std::string_view text) {
  std::string plain;
  const std::string decoded = plain_punctuation(decode_text(text, "--program"));
  for (const std::string_view line : split(decoded, '\n'))
    plain += lower_case(line.substr(0, line.find('#'))) + ' ';
  std::replace_if(
      plain.begin(), plain.end(), [](char c) { return c == '\t' || c == '\\' || c == '"' || c == '\''; },
      ' ');

  Program program;
  std::size_t instructions = 0;
  for (const std::string_view thread_text : split(plain, '|')) {
    ThreadCode& thread = program.threads.emplace_back();
    for (const std::string_view transaction_text : split(thread_text, ',')) {
      TransactionCode& code = thread.emplace_back();
      for (const std::string_view word : split(transaction_text, ' ')) {
        if (word.empty()) continue;
        if (++instructions > kMaxInstructions) {
          reject_program(fmt::format("more than {} reads and writes", kMaxInstructions));
        }
        code.push_back(parse_instruction(program, word));
      }
    }
  }
  program = tidied(program);
  if (program.threads.empty()) reject_program("no read or write");
  if (program.threads.size() > kMaxThreads) reject_program(fmt::format("more than {} threads", kMaxThreads));
  return program;
}

bool has_verb(const TransactionCode& code, Verb verb) {
  return std::any_of(code.begin(), code.end(), [&](const Instruction& step) { return step.verb == verb; });
}

Program on_one_thread(Program program) {
  ThreadCode all;
  for (const ThreadCode& thread : program.threads) all.insert(all.end(), thread.begin(), thread.end());
  program.threads = {all};
  return program;
}

std::vector<Program> smaller_programs(const Program& program) {
  std::vector<Program> fewer_threads;
  std::vector<Program> fewer_transactions;
  std::vector<Program> fewer_instructions;
  const auto add = [&](std::vector<Program>& list, auto cut) {
    Program copy = program;
    cut(copy.threads);
    if (copy = tidied(copy); !copy.threads.empty()) list.push_back(std::move(copy));
  };
  for (std::size_t thread = 0; thread < program.threads.size(); ++thread) {
    const ThreadCode& transactions = program.threads[thread];
    add(fewer_threads, [&](auto& threads) { threads[thread].clear(); });
    for (std::size_t code = 0; code < transactions.size(); ++code) {
      if (transactions.size() > 1)
        add(fewer_transactions, [&](auto& threads) { threads[thread][code].clear(); });
      const auto length = std::ssize(transactions[code]);
      for (std::ptrdiff_t step = 0; length > 1 && step < length; ++step) {
        add(fewer_instructions,
            [&](auto& threads) { threads[thread][code].erase(threads[thread][code].begin() + step); });
      }
    }
  }
  fewer_threads.insert(fewer_threads.end(), fewer_transactions.begin(), fewer_transactions.end());
  fewer_threads.insert(fewer_threads.end(), fewer_instructions.begin(), fewer_instructions.end());
  return fewer_threads;
}

Program random_program(const ProgramShape& shape, Random& random) {
  Program program{{"x", "y", "z", "a", "b", "c", "d", "e"}, std::vector<ThreadCode>(shape.threads)};
  for (ThreadCode& thread : program.threads) {
    thread.resize(1 + below(random, shape.max_transactions));
    for (TransactionCode& code : thread) {
      const unsigned kind = below(random, 3);
      code.resize(1 + below(random, shape.max_instructions));
      for (Instruction& step : code) {
        step.verb = (kind == 2 ? below(random, 2) : kind) == 0 ? Verb::read : Verb::write;
        step.variable = below(random, shape.variables);
      }
    }
  }
  return tidied(program);
}

}  // namespace stmexp::check
