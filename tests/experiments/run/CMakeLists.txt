stmexp_tests(run stmexp::run)
