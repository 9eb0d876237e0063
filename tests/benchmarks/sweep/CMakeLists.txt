stmexp_benchmark(sweep stmexp::run stmexp::report)
