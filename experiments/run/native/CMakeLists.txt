stmexp_module(native PUBLIC stmexp::registry stmexp::perf stmexp::topology PRIVATE stmexp::profiles fmt::fmt)
