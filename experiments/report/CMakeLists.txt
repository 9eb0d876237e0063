stmexp_module(report PUBLIC stmexp::analysis PRIVATE stmexp::core fmt::fmt)
