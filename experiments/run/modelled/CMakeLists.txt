stmexp_module(modelled PUBLIC stmexp::registry stmexp::profiles PRIVATE stmexp::model)
