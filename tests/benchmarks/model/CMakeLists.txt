find_package(benchmark REQUIRED)
stmexp_benchmark(model stmexp::builtins stmexp::modelled stmexp::model benchmark::benchmark_main)
