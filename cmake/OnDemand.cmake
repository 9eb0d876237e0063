# For the parts that building the program does not build, so that the first ./stmexp does not wait for them.

function(stmexp_build_at_install target)
  install(CODE "execute_process(COMMAND \"${CMAKE_COMMAND}\" --build \"${PROJECT_BINARY_DIR}\" --target ${target}
                                OUTPUT_QUIET COMMAND_ERROR_IS_FATAL ANY)")
endfunction()

# Installs the target, and builds it first.
function(stmexp_install_on_demand target)
  stmexp_build_at_install(${target})
  install(TARGETS ${target} LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
endfunction()
