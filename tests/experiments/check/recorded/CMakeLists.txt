# No fiber runs here, so ThreadSanitizer and AddressSanitizer can watch it.
stmexp_tests(recorded stmexp::check stmexp::builtins)
