#include <stmexp/experiments/check/explorer/schedule.hpp>

#include <charconv>

#include <fmt/core.h>

#include <stmexp/experiments/check/explorer/program.hpp>
#include <stmexp/experiments/files/text/lists.hpp>
#include <stmexp/experiments/files/text/strings.hpp>

namespace stmexp::check {

unsigned default_thread(unsigned previous, ThreadSet runnable, bool handover) {
  if (!handover) return previous;
  unsigned thread = previous;
  do {
    thread = (thread + 1) % kMaxThreads;
  } while ((runnable & only(thread)) == 0);
  return thread;
}

Schedule schedule_of(std::span<const Step> steps) {
  Schedule schedule;
  unsigned previous = kMaxThreads - 1;
  for (std::uint32_t index = 0; index < steps.size(); ++index) {
    const Step& step = steps[index];
    if (step.thread != default_thread(previous, step.runnable, step.handover)) {
      schedule.push_back({index, step.thread});
    }
    previous = step.thread;
  }
  return schedule;
}

std::string schedule_text(const Schedule& schedule) {
  std::vector<std::string> items;
  if (schedule.empty() || schedule.front().step != 0) items.emplace_back("0@0");
  for (const Switch& next : schedule) items.push_back(fmt::format("{}@{}", next.thread, next.step));
  return join(items, ",");
}

Schedule parse_schedule(std::string_view text) {
  const Location where{"--replay"};
  const auto whole_number = [](std::string_view digits, auto& number) {
    const auto result = std::from_chars(digits.data(), digits.data() + digits.size(), number);
    return result.ec == std::errc{} && result.ptr == digits.data() + digits.size();
  };
  Schedule schedule;
  for (const std::string& item : parse_list(unquoted(text), where)) {
    const auto parts = split(item, '@');
    Switch next{};
    if (parts.size() != 2 || !whole_number(parts[0], next.thread) || !whole_number(parts[1], next.step) ||
        next.thread >= kMaxThreads) {
      throw InputError(where, in_quotes(item) + " is not THREAD@STEP; a schedule looks like 1@0,0@12");
    }
    if (!schedule.empty() && next.step <= schedule.back().step) {
      throw InputError(where, "the steps must rise, but " + in_quotes(item) + " does not");
    }
    schedule.push_back(next);
  }
  if (schedule.empty()) throw InputError(where, "no schedule; one looks like 1@0,0@12");
  return schedule;
}

unsigned FollowSchedule::pick(std::uint32_t step, unsigned previous, ThreadSet runnable, bool handover) {
  if (rest_.empty() || rest_.front().step != step || (runnable & only(rest_.front().thread)) == 0) {
    return default_thread(previous, runnable, handover);
  }
  const unsigned thread = rest_.front().thread;
  rest_ = rest_.subspan(1);
  return thread;
}

}  // namespace stmexp::check
