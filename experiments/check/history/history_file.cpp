#include <stmexp/experiments/check/history/history_file.hpp>

#include <algorithm>
#include <charconv>
#include <optional>
#include <tuple>
#include <unordered_map>

#include <fmt/core.h>

#include <stmexp/experiments/files/text/numbers.hpp>
#include <stmexp/experiments/files/text/strings.hpp>
#include <stmexp/experiments/files/text/text_file.hpp>

namespace stmexp::check {
namespace {

constexpr std::size_t kMaxHistoryBytes = 512 * kMebibyte;

// A semicolon separates cells, as spreadsheets save them, unless it starts a word.
std::string_view without_comment(std::string_view line) {
  for (std::size_t index = 0; index < line.size(); ++index) {
    const bool starts_word = index == 0 || line[index - 1] == ' ' || line[index - 1] == '\t';
    if (line[index] == '#' || (starts_word && (line[index] == ';' || line.substr(index, 2) == "//"))) {
      return line.substr(0, index);
    }
  }
  return line;
}

void append_words(std::string_view line, std::vector<std::string_view>& words) {
  constexpr std::string_view kSeparators = " \t,;=\"'";
  for (std::size_t start = line.find_first_not_of(kSeparators); start != std::string_view::npos;) {
    const std::size_t end = std::min(line.find_first_of(kSeparators, start), line.size());
    words.push_back(line.substr(start, end - start));
    start = line.find_first_not_of(kSeparators, end);
  }
}

class HistoryParser {
 public:
  explicit HistoryParser(const std::string& file) : where_{file} {}

  void add_event(const std::vector<std::string_view>& words, std::size_t line) {
    static const std::vector<std::string> kEvents = {"begin", "read",     "write",     "commit",
                                                     "abort", "try-read", "try-write", "try-commit"};
    where_.line = line;
    if (words.size() < 2) fail("expected an event such as 'T1 read x 0', not " + in_quotes(words[0]));
    const bool exact = std::find(kEvents.begin(), kEvents.end(), words[1]) != kEvents.end();
    const std::string event =
        exact ? std::string(words[1]) : parse_choice("event", words[1], kEvents, where_);
    const Verb verb = event.ends_with("read") ? Verb::read : Verb::write;
    if (event == "read" || event == "write") {
      if (words.size() > 4 && to_number(words[3]) && to_number(words[4])) {
        fail("the value has a comma or a space in it; write a whole number such as 10000");
      }
      expect(words, 4, event + " VARIABLE VALUE");
      complete(live(words[0]), verb, variable(words[2]), value(words[3]));
    } else if (event == "try-read" || event == "try-write") {
      expect(words, 3, event + " VARIABLE");
      idle(live(words[0])).operations.push_back({verb, variable(words[2]), 0, line});
    } else if (event == "abort") {
      const bool requested = words.size() == 3 && lower_case(words[2]) == "requested";
      if (!requested) expect(words, 2, "abort [requested]");
      end(live(words[0]), requested ? Outcome::withdrawn : Outcome::aborted);
    } else {
      expect(words, 2, event);
      if (event == "begin") return begin(words[0]);
      Transaction& transaction = live(words[0]);
      if (event == "try-commit" || transaction.commit_call == kNever) idle(transaction).commit_call = line;
      if (event == "commit") end(transaction, Outcome::committed);
    }
  }

  History finish() {
    where_.line = 0;
    if (history_.transactions.empty()) fail("holds no events; expected lines such as 'T1 begin'");
    for (Transaction& transaction : history_.transactions) {
      if (transaction.end == kNever && transaction.commit_call != kNever) {
        where_.line = transaction.commit_call;
        fail(in_quotes(transaction.name) + " tries to commit, but no line says whether it commits or aborts");
      }
      for (const Operation& operation : transaction.operations) {
        (operation.verb == Verb::read ? transaction.reads : transaction.writes) = true;
      }
    }
    refuse_repeated_values();
    return std::move(history_);
  }

 private:
  [[noreturn]] void fail(const std::string& message) const { throw InputError(where_, message); }

  void expect(const std::vector<std::string_view>& words, std::size_t count, const std::string& form) const {
    if (words.size() == count) return;
    fail(fmt::format("expected 'TRANSACTION {}', but {}", form,
                     words.size() < count ? "the line ends early" : in_quotes(words[count]) + " follows"));
  }

  void begin(std::string_view name) {
    const auto [known, added] = transactions_.try_emplace(lower_case(name), history_.transactions.size());
    if (!added) {
      fail(fmt::format("{} already began in line {}; give each attempt a name of its own", in_quotes(name),
                       history_.transactions[known->second].begin));
    }
    history_.transactions.push_back({.name = std::string(name), .begin = where_.line});
  }

  void end(Transaction& transaction, Outcome outcome) const {
    transaction.end = where_.line;
    transaction.outcome = outcome;
  }

  Transaction& live(std::string_view name) {
    const auto known = transactions_.find(lower_case(name));
    if (known == transactions_.end()) fail(in_quotes(name) + " has no 'begin' before this line");
    Transaction& transaction = history_.transactions[known->second];
    if (transaction.end != kNever) {
      fail(fmt::format("{} already ended in line {}", in_quotes(name), transaction.end));
    }
    return transaction;
  }

  static Operation* unanswered(Transaction& transaction) {
    auto& operations = transaction.operations;
    return operations.empty() || operations.back().answered() ? nullptr : &operations.back();
  }

  Transaction& idle(Transaction& transaction) const {
    const Operation* pending = unanswered(transaction);
    if (const Instant call = pending != nullptr ? pending->invoked : transaction.commit_call;
        call != kNever) {
      fail(fmt::format("{} still waits for the answer to line {}", in_quotes(transaction.name), call));
    }
    return transaction;
  }

  void complete(Transaction& transaction, Verb verb, std::uint32_t target, Word word) {
    if (verb == Verb::write && word == 0) {
      fail("a write of 0 cannot be told from the initial value; give each write a value of its own");
    }
    Operation* pending = unanswered(transaction);
    if (pending != nullptr && pending->verb == verb && pending->variable == target) {
      *pending = {verb, target, word, pending->invoked, where_.line};
    } else {
      idle(transaction).operations.push_back({verb, target, word, where_.line, where_.line});
    }
    if (verb == Verb::write) writes_.emplace_back(target, word, where_.line);
  }

  std::uint32_t variable(std::string_view name) {
    const auto [known, added] = variables_.try_emplace(lower_case(name), history_.variables.size());
    if (added) history_.variables.emplace_back(name);
    return known->second;
  }

  [[nodiscard]] Word value(std::string_view text) const {
    const bool negative = text.size() > 1 && text.front() == '-';
    if (negative) text.remove_prefix(1);
    const bool hexadecimal = text.starts_with("0x") || text.starts_with("0X");
    const char* last = text.data() + text.size();
    Word word = 0;
    const auto plain =
        std::from_chars(text.data() + (hexadecimal ? 2 : 0), last, word, hexadecimal ? 16 : 10);
    if (plain.ec != std::errc{} || plain.ptr != last) word = parse_integer(text, where_);
    return negative ? Word{0} - word : word;
  }

  void refuse_repeated_values() {
    std::sort(writes_.begin(), writes_.end());
    for (std::size_t index = 1; index < writes_.size(); ++index) {
      const auto& [target, word, line] = writes_[index];
      const auto& [earlier_target, earlier_word, earlier_line] = writes_[index - 1];
      if (target != earlier_target || word != earlier_word) continue;
      where_.line = line;
      fail(fmt::format("{} was already written in line {}; give each write a value of its own",
                       in_quotes(history_.assignment(target, word)), earlier_line));
    }
  }

  Location where_;
  History history_;
  std::unordered_map<std::string, TxIndex> transactions_;
  std::unordered_map<std::string, std::uint32_t> variables_;
  std::vector<std::tuple<std::uint32_t, Word, std::size_t>> writes_;  // variable, value, line
};

}  // namespace

History parse_history(std::string_view text, const std::string& file) {
  const std::string plain = plain_punctuation(text);
  HistoryParser parser(file);
  std::vector<std::string_view> words;
  std::size_t number = 0;
  std::size_t first_line = 0;
  for (std::size_t start = 0; start < plain.size();) {
    const std::size_t end = std::min(plain.find('\n', start), plain.size());
    std::string_view line = trim(without_comment(std::string_view(plain).substr(start, end - start)));
    start = end + 1;
    ++number;
    if (words.empty()) first_line = number;
    const bool continued = line.ends_with('\\');
    if (continued) line.remove_suffix(1);
    append_words(line, words);
    if (words.empty() || (continued && start < plain.size())) continue;
    parser.add_event(words, first_line);
    words.clear();
  }
  return parser.finish();
}

History read_history(const std::string& path) {
  return parse_history(read_text_file(path, kMaxHistoryBytes), path);
}

}  // namespace stmexp::check
