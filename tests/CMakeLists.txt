set(STMEXP_GOOGLETEST_SOURCE "" CACHE PATH "GoogleTest's sources, for a target that has no package of it")
if(STMEXP_GOOGLETEST_SOURCE)
  set(INSTALL_GTEST OFF)
  add_subdirectory(${STMEXP_GOOGLETEST_SOURCE} googletest EXCLUDE_FROM_ALL)
else()
  find_package(GTest REQUIRED)
endif()
include(GoogleTest)
add_custom_target(tests)
add_custom_target(benchmarks)

# stmexp_tests(NAME deps...): the program test_NAME from the *.cpp of the calling folder, with the CTest label NAME.
function(stmexp_tests name)
  file(GLOB sources CONFIGURE_DEPENDS *.cpp)
  add_executable(test_${name} EXCLUDE_FROM_ALL ${sources})
  stmexp_build_settings(test_${name})
  # Optimising test bodies takes longer than it saves in running them.
  target_compile_options(test_${name} PRIVATE -O0)
  target_include_directories(test_${name} PRIVATE ${PROJECT_SOURCE_DIR}/tests)
  target_compile_definitions(test_${name} PRIVATE STMEXP_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                                                  STMEXP_PROGRAM="${PROJECT_BINARY_DIR}/stmexp")
  target_link_libraries(test_${name} PRIVATE ${ARGN} GTest::gmock_main)
  gtest_discover_tests(test_${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 TEST_PREFIX ${name}.
                       NO_PRETTY_VALUES PROPERTIES LABELS ${name} TIMEOUT 600)
  add_dependencies(tests test_${name})
endfunction()

# stmexp_benchmark(NAME deps...): the program benchmark_NAME from the *.cpp of the calling folder.
function(stmexp_benchmark name)
  file(GLOB sources CONFIGURE_DEPENDS *.cpp)
  add_executable(benchmark_${name} EXCLUDE_FROM_ALL ${sources})
  stmexp_build_settings(benchmark_${name})
  target_include_directories(benchmark_${name} PRIVATE ${PROJECT_SOURCE_DIR}/tests)
  target_link_libraries(benchmark_${name} PRIVATE ${ARGN})
  add_dependencies(benchmarks benchmark_${name})
endfunction()

stmexp_add_folders(${roots})
if(STMEXP_PLATFORM)
  stmexp_add_folders(benchmarks fuzz)
else()
  add_subdirectory(perf/sampling)
endif()
