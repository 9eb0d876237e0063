# Each NAME_fuzz.cpp becomes the libFuzzer program fuzz_NAME. scripts/fuzz builds and runs them.
if(NOT STMEXP_SANITIZE MATCHES "fuzzer-no-link")
  return()
endif()

file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_fuzz.cpp)
foreach(source IN LISTS sources)
  string(REGEX REPLACE "(.*)_fuzz.cpp" "fuzz_\\1" target ${source})
  add_executable(${target} EXCLUDE_FROM_ALL ${source})
  stmexp_build_settings(${target})
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/tests)
  target_link_options(${target} PRIVATE -fsanitize=fuzzer)
  # A target names the module that it needs by the folders that it includes from.
  file(READ ${source} text)
  string(REGEX MATCHALL "<stmexp/experiments/[a-z_/]+/" modules "${text}")
  list(TRANSFORM modules REPLACE ".*/([a-z_]+)/$" "stmexp::\\1")
  target_link_libraries(${target} PRIVATE ${modules})
endforeach()
