stmexp_module(report UNTIMED PUBLIC stmexp::analysis PRIVATE stmexp::core fmt::fmt)
