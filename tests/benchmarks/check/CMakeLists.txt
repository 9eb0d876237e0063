stmexp_benchmark(check stmexp::check stmexp::builtins fmt::fmt)
