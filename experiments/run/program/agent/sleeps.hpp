#pragma once

namespace stmexp::program {

/// Whether a timer's signal samples the calling thread. The sleeps that it would cut short then hold it back.
[[gnu::tls_model("initial-exec")]] inline constinit thread_local bool thread_is_sampled = false;

}  // namespace stmexp::program
