stmexp_tests(report stmexp::report stmexp::cli)
