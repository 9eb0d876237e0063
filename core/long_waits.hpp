#pragma once

namespace stmexp {

/// From now on the calling thread naps between its looks at a lock that it has awaited for long. An
/// application's transaction may hold one for any time; an experiment's threads never ask for this.
void nap_in_long_waits();

}  // namespace stmexp
