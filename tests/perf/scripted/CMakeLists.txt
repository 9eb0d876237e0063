# libpfm has the tables of one architecture, and the scripted processors are x86 ones.
if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64 AND NOT STMEXP_SANITIZE)
  stmexp_tests(scripted stmexp::perf stmexp::results stmexp::text pfm nlohmann_json::nlohmann_json)
  target_compile_definitions(test_scripted PRIVATE STMEXP_SCRIPTED_KERNEL="$<TARGET_FILE:scripted_kernel>"
                                                   STMEXP_STEADY_PROGRAM="$<TARGET_FILE:stmexp_steady>")
  add_dependencies(test_scripted scripted_kernel stmexp_steady)
endif()
