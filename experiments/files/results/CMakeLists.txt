stmexp_module(results UNTIMED PUBLIC stmexp::text PRIVATE stmexp::core nlohmann_json::nlohmann_json)
