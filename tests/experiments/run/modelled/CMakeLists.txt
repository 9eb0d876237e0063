stmexp_tests(modelled stmexp::modelled stmexp::builtins stmexp::model stmexp::text)
