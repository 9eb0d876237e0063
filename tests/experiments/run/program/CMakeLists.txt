# Only GCC builds the programs to run, and a sanitized stmexp has no agent.
if(NOT TARGET stmexp_reservations OR NOT TARGET stmexp_agent)
  return()
endif()
add_executable(program_subject EXCLUDE_FROM_ALL subject.cc)
target_compile_features(program_subject PRIVATE cxx_std_17)
target_compile_options(program_subject PRIVATE -fgnu-tm -O2 -g)
target_link_libraries(program_subject PRIVATE itm Threads::Threads)

stmexp_tests(programs stmexp::results)
target_compile_definitions(test_programs PRIVATE STMEXP_SUBJECT="$<TARGET_FILE:program_subject>"
  STMEXP_TROUBLE_PROGRAM="${PROJECT_BINARY_DIR}/tests/experiments/cli/plugin/stmexp_with_trouble")
add_dependencies(test_programs program_subject stmexp_program stmexp_itm stmexp_agent stmexp_reservations)
