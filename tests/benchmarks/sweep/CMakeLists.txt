stmexp_benchmark(sweep stmexp::sweep stmexp::report)
