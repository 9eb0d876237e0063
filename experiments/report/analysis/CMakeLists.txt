stmexp_module(analysis UNTIMED PUBLIC stmexp::core stmexp::results PRIVATE Boost::headers fmt::fmt nlohmann_json::nlohmann_json)
