stmexp_tests(analysis stmexp::analysis)
