#include <stmexp/experiments/check/history/criteria.hpp>
#include <stmexp/experiments/check/history/history_file.hpp>
#include <stmexp/experiments/check/history/timeline.hpp>
#include <stmexp/experiments/files/text/text_file.hpp>

#include "fuzz/fuzz.hpp"

namespace stmexp::fuzz {

void judged_history(std::string_view bytes) {
  const check::History history = check::parse_history(decode_text(bytes, "f"), "f");
  for (const check::Breach& breach : check::judge(history, check::all_properties())) {
    require(!check::transaction_timeline(history, breach.violation.involved).empty());
  }
  const auto holds = [&](Property criterion) { return check::judge(history, {criterion}).empty(); };
  require(!holds(Property::opacity) || holds(Property::sser_plus));
  require(!holds(Property::sser_plus) || holds(Property::strict_serializability));
}

}  // namespace stmexp::fuzz

using stmexp::fuzz::judged_history;
STMEXP_FUZZ_TARGET(judged_history)
