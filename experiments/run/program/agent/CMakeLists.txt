# libstmexp-agent.so, which counts on a program's threads. A sanitized library cannot be preloaded.
if(STMEXP_SANITIZE OR NOT TARGET stmexp_itm)
  return()
endif()
set_target_properties(stmexp_perf stmexp_topology PROPERTIES POSITION_INDEPENDENT_CODE ON)

add_library(stmexp_agent MODULE agent.cpp sleeps.cpp)
stmexp_build_settings(stmexp_agent)
target_include_directories(stmexp_agent PRIVATE ${PROJECT_BINARY_DIR}/include/library ${PROJECT_BINARY_DIR}/include/run)
target_link_libraries(stmexp_agent PRIVATE stmexp::perf ${CMAKE_DL_LIBS})
target_link_options(stmexp_agent PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map
                    LINKER:-z,defs LINKER:--as-needed)
set_target_properties(stmexp_agent PROPERTIES OUTPUT_NAME stmexp-agent LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
stmexp_install_on_demand(stmexp_agent)
