stmexp_benchmark(churn stmexp::builtins)
