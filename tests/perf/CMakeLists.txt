stmexp_tests(perf stmexp::perf stmexp::native stmexp::cli pfm nlohmann_json::nlohmann_json)
