stmexp_tests(check stmexp::check stmexp::cli stmexp::builtins stmexp::text)
