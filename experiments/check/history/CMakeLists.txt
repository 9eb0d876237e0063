stmexp_module(history PUBLIC stmexp::core PRIVATE stmexp::text fmt::fmt)
