stmexp_module(results PUBLIC stmexp::text PRIVATE stmexp::core nlohmann_json::nlohmann_json)
