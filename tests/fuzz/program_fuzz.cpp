#include <stmexp/experiments/check/explorer/program.hpp>
#include <stmexp/experiments/check/explorer/schedule.hpp>
#include <stmexp/experiments/files/text/input_error.hpp>

#include "fuzz/fuzz.hpp"

namespace stmexp::fuzz {

void programs_and_schedules(std::string_view text) {
  check::Schedule schedule;
  if (may_refuse([&] { schedule = check::parse_schedule(text); })) {
    require(may_refuse(
        [&] { require(check::parse_schedule(check::schedule_text(schedule)).back() == schedule.back()); }));
  }
  const check::Program program = check::parse_program(text);
  require(may_refuse([&] { require(check::parse_program(program.text()) == program); }));
}

}  // namespace stmexp::fuzz

using stmexp::fuzz::programs_and_schedules;
STMEXP_FUZZ_TARGET(programs_and_schedules)
