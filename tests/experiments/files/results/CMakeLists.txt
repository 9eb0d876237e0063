stmexp_tests(results stmexp::results)
