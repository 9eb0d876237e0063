# It needs neither PAPI nor the rest of the platform, so that it also runs for AArch64.
stmexp_tests(sampling stmexp::core ${CMAKE_DL_LIBS} rt)
target_sources(test_sampling PRIVATE ${PROJECT_SOURCE_DIR}/perf/access_sites.cpp ${PROJECT_SOURCE_DIR}/perf/time_sampler.cpp)
file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/include/stmexp)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/perf ${CMAKE_CURRENT_BINARY_DIR}/include/stmexp/perf SYMBOLIC)
target_include_directories(test_sampling PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/include)
# Roles are constants in optimised code and travel at run time in the rest; both are tested.
set_source_files_properties(optimised_operations.cpp PROPERTIES COMPILE_OPTIONS -O2 SKIP_UNITY_BUILD_INCLUSION ON)
