find_package(rapidcheck REQUIRED)
stmexp_tests(explorer stmexp::check stmexp::builtins stmexp::text rapidcheck)
