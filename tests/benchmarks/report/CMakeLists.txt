stmexp_benchmark(report stmexp::report fmt::fmt)
