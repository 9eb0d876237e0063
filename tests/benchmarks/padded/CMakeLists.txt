stmexp_benchmark(padded stmexp::main)
