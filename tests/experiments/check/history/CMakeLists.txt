find_package(rapidcheck REQUIRED)
stmexp_tests(history stmexp::history stmexp::text rapidcheck)
