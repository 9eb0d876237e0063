find_package(benchmark REQUIRED)
stmexp_benchmark(barriers stmexp::builtins benchmark::benchmark)
