stmexp_tests(native stmexp::native stmexp::builtins)
