// Hints for one operand of && or ||. GCC applies [[likely]] to the whole condition only, and then lays a
// barrier out with its slow path first.
#pragma once

#define STMEXP_LIKELY(condition) (__builtin_expect(static_cast<long>(condition), 1) != 0)
#define STMEXP_UNLIKELY(condition) (__builtin_expect(static_cast<long>(condition), 0) != 0)
