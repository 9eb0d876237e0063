stmexp_tests(cli stmexp::cli nlohmann_json::nlohmann_json)
target_compile_definitions(test_cli PRIVATE STMEXP_TROUBLE_PROGRAM="${CMAKE_CURRENT_BINARY_DIR}/plugin/stmexp_with_trouble")
add_dependencies(test_cli stmexp_program stmexp_with_trouble)
