# Every protocol behind one interface, compiled once: for the tests, and again as a module that shares no
# symbol with them.
add_library(library_harness OBJECT EXCLUDE_FROM_ALL harness/any_stm.cpp)
stmexp_build_settings(library_harness)
target_compile_options(library_harness PRIVATE -O0)
target_link_libraries(library_harness PUBLIC stmexp::stmexp)
set_target_properties(library_harness PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)

add_library(library_module MODULE EXCLUDE_FROM_ALL)
target_link_libraries(library_module PRIVATE library_harness)
target_link_options(library_module PRIVATE
                    LINKER:-Bsymbolic,--gc-sections,--version-script=${CMAKE_CURRENT_SOURCE_DIR}/harness/exports.map)

stmexp_tests(library library_harness)
add_dependencies(test_library library_module)
target_compile_definitions(test_library PRIVATE STMEXP_TEST_MODULE="$<TARGET_FILE:library_module>")
if(STMEXP_PLATFORM)
  target_link_libraries(test_library PRIVATE TBB::tbb)
  target_compile_definitions(test_library PRIVATE STMEXP_TEST_WITH_TBB)
endif()

# A program that must not compile.
add_library(library_coroutine_body OBJECT EXCLUDE_FROM_ALL harness/coroutine_body.cpp)
target_link_libraries(library_coroutine_body PRIVATE stmexp::stmexp)
add_test(NAME library.Compiler.ACoroutineAsABodyIsRefusedWithTheReason
         COMMAND ${CMAKE_CXX_COMPILER} -std=c++20 -fsyntax-only -DSTMEXP_TEST_COROUTINE_BODY
                 "-I$<JOIN:$<TARGET_PROPERTY:library_coroutine_body,INCLUDE_DIRECTORIES>,;-I>"
                 ${CMAKE_CURRENT_SOURCE_DIR}/harness/coroutine_body.cpp COMMAND_EXPAND_LISTS)
set_tests_properties(library.Compiler.ACoroutineAsABodyIsRefusedWithTheReason PROPERTIES LABELS library
                     PASS_REGULAR_EXPRESSION "cannot be a coroutine")
