# Fails unless OURS exports exactly the symbols of THEIRS, with the same versions.
foreach(library OURS THEIRS)
  execute_process(COMMAND ${NM} --dynamic --defined-only ${${library}}
                  OUTPUT_VARIABLE listing COMMAND_ERROR_IS_FATAL ANY)
  string(REGEX MATCHALL "[^ \n]+\n" ${library}_symbols "${listing}")
  # Linkers differ in whether they list the versions themselves.
  list(FILTER ${library}_symbols EXCLUDE REGEX "^LIBITM_")
endforeach()
set(missing ${THEIRS_symbols})
list(REMOVE_ITEM missing ${OURS_symbols})
set(extra ${OURS_symbols})
list(REMOVE_ITEM extra ${THEIRS_symbols})
list(LENGTH THEIRS_symbols count)
if(missing OR extra OR count LESS 149)
  message(FATAL_ERROR "${THEIRS} has ${count} symbols.\nMissing:\n${missing}\nExtra:\n${extra}")
endif()
message(STATUS "${count} symbols agree")
