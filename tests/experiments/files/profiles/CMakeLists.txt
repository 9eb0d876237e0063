find_library(STMEXP_RAPIDCHECK rapidcheck REQUIRED)
stmexp_tests(profiles stmexp::profiles nlohmann_json::nlohmann_json ${STMEXP_RAPIDCHECK})
