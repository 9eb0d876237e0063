#include <stmexp/library/access_log.hpp>

#include <unordered_set>

namespace stmexp::detail {

std::vector<AccessLog::Read> AccessLog::dependencies() const {
  std::vector<Read> reads;
  std::unordered_set<Word> written;
  std::vector<std::size_t> first_writes;
  for (std::size_t position = 0; position < size(); ++position) {
    const Entry& entry = entries_[position];
    if (entry.subject == kUndo) {
      for (; !first_writes.empty() && first_writes.back() >= entry.value; first_writes.pop_back())
        written.erase(entries_[first_writes.back()].subject);
    } else if ((entry.subject & kWrite) != 0) {
      if (written.insert(entry.subject).second) first_writes.push_back(position);
    } else if (!written.contains(entry.subject + kWrite)) {
      reads.push_back({pointer_in<const Word>(entry.subject), entry.value});
    }
  }
  return reads;
}

std::optional<Word> AccessLog::latest(const Word& variable) const {
  for (std::size_t position = size(); position-- > 0;) {
    const Entry& entry = entries_[position];
    if (entry.subject == kUndo) position = entry.value;
    if ((entry.subject & ~kWrite) == word_of(&variable)) return entry.value;
  }
  return std::nullopt;
}

}  // namespace stmexp::detail
