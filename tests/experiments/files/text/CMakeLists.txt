find_package(rapidcheck REQUIRED)
stmexp_tests(text stmexp::text rapidcheck)
