if(NOT TARGET stmexp_itm)
  return()
endif()
add_custom_target(test_itm DEPENDS stmexp_itm)
add_dependencies(tests test_itm)

execute_process(COMMAND ${CMAKE_CXX_COMPILER} -print-file-name=libitm.so.1 OUTPUT_VARIABLE libitm
                OUTPUT_STRIP_TRAILING_WHITESPACE)
if(IS_ABSOLUTE "${libitm}")
  add_test(NAME itm.exports_what_libitm_does
           COMMAND ${CMAKE_COMMAND} -DNM=${CMAKE_NM} -DOURS=$<TARGET_FILE:stmexp_itm> -DTHEIRS=${libitm}
                   -P ${CMAKE_CURRENT_SOURCE_DIR}/same_symbols.cmake)
  set_tests_properties(itm.exports_what_libitm_does PROPERTIES LABELS itm)
endif()

if(NOT CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  message(STATUS "Only GCC has -fgnu-tm, so the programs that test libstmexp-itm.so are left out")
  return()
endif()

# These take no sanitizer, which GCC refuses together with -fgnu-tm.
file(GLOB scenarios CONFIGURE_DEPENDS programs/*.cc)
list(FILTER scenarios EXCLUDE REGEX "/(plugin|plain_code).cc$")
add_library(itm_plugin MODULE EXCLUDE_FROM_ALL programs/plugin.cc)
add_library(itm_scenarios OBJECT EXCLUDE_FROM_ALL ${scenarios})
add_library(itm_plain_code OBJECT EXCLUDE_FROM_ALL programs/plain_code.cc)
foreach(target itm_plugin itm_scenarios)
  target_compile_options(${target} PRIVATE -fgnu-tm -O2 -g1 -Wall)
endforeach()
target_compile_features(itm_scenarios PRIVATE cxx_std_17)
target_compile_definitions(itm_scenarios PRIVATE PLUGIN="$<TARGET_FILE:itm_plugin>")
target_link_libraries(itm_plugin PRIVATE itm)

add_executable(itm_linked EXCLUDE_FROM_ALL)
add_executable(itm_unmodified EXCLUDE_FROM_ALL)
target_link_libraries(itm_linked PRIVATE itm_scenarios itm_plain_code stmexp_itm Threads::Threads ${CMAKE_DL_LIBS})
target_link_libraries(itm_unmodified PRIVATE itm_scenarios itm_plain_code itm Threads::Threads ${CMAKE_DL_LIBS})
add_dependencies(test_itm itm_linked itm_unmodified itm_plugin)

# itm_test(NAME [SET VARIABLE=value...] [RUN scenarios...] [PRINTS regex]); a variable goes without its STMEXP_.
function(itm_test name)
  cmake_parse_arguments(ARG "" "PRINTS" "SET;RUN" ${ARGN})
  list(TRANSFORM ARG_SET PREPEND STMEXP_)
  # An emulator would have the runtime preloaded into itself.
  if(name MATCHES "^linked" OR CMAKE_CROSSCOMPILING)
    add_test(NAME itm.${name} COMMAND itm_linked ${ARG_RUN})
  else()
    add_test(NAME itm.${name} COMMAND itm_unmodified ${ARG_RUN})
    list(APPEND ARG_SET LD_PRELOAD=$<TARGET_FILE:stmexp_itm>)
  endif()
  set_tests_properties(itm.${name} PROPERTIES LABELS itm TIMEOUT 600 ENVIRONMENT "${ARG_SET}")
  if(ARG_PRINTS)
    set_tests_properties(itm.${name} PROPERTIES PASS_REGULAR_EXPRESSION "${ARG_PRINTS}")
  endif()
endfunction()

itm_test(linked)
set(pairs sser/real-time tl2/gv5 norec/ 2plsf/)
if(NOT CMAKE_CROSSCOMPILING)
  list(APPEND pairs sser/global sser/gv4 tlc/per-process tlc/per-socket mutex/)
endif()
foreach(pair IN LISTS pairs)
  string(REGEX REPLACE "/$" "" name ${pair})
  string(REGEX MATCH "(.*)/(.*)" pair ${pair})
  itm_test(${name} SET PROTOCOL=${CMAKE_MATCH_1} CLOCK=${CMAKE_MATCH_2})
endforeach()
itm_test(unsafe SET PRIVATIZATION=unsafe CONTENTION=immediate)
itm_test(torn_reads SET CLOCK=none TORN_READS=allow
         RUN transfers_keep_the_total a_plain_path_runs_alone random_accesses_nest_and_cancel_like_plain_ones)
itm_test(one_lock_and_serial_retries SET PARAMETERS=metadata.locks=1,metadata.stripe=8 SERIAL_AFTER=1
         RUN transfers_keep_the_total random_accesses_nest_and_cancel_like_plain_ones)

# One more transaction runs before main.
itm_test(statistics SET STATISTICS=1 RUN known_counts PRINTS
         "sser with global.*commits +8\n +serial transactions +2\n +aborts +3\n +requested +3\n.* 3  /[^\n]*/itm_[a-z]+\\+0x")

itm_test(refuses.protocol SET PROTOCOL=lsa PRINTS "STMEXP_PROTOCOL is 'lsa', but must be one of sser, tl2, tlc, norec, 2plsf, mutex\n$")
itm_test(refuses.clock SET CLOCK=sundial PRINTS "STMEXP_CLOCK is 'sundial', but must be one of global, [^\n]*\n$")
itm_test(refuses.pair SET PROTOCOL=tl2 CLOCK=none PRINTS "tl2 cannot run on the clock none; set STMEXP_CLOCK to [^\n]*gv5[^\n]*\n$")
itm_test(refuses.torn_reads SET CLOCK=per-process PRINTS "sser with per-process is not opaque[^\n]*\n$")
itm_test(refuses.privatization SET PRIVATIZATION=no PRINTS "must be one of safe, unsafe\n$")
itm_test(refuses.parameter SET PARAMETERS=metadata.locks=0 PRINTS "must be a whole number from 1 to 268435456\n$")
itm_test(refuses.unknown_parameter SET PROTOCOL=norec PARAMETERS=metadata.locks=8 PRINTS "norec has no parameters\n$")
itm_test(refuses.cpu SET CPUS=60000 PRINTS "names CPU 60000, on which no thread can run\n$")
