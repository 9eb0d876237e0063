stmexp_module(explorer PUBLIC stmexp::history stmexp::registry PRIVATE stmexp::text fmt::fmt stmexp::model)
