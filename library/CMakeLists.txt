stmexp_module(library PUBLIC stmexp::clocks stmexp::protocols ${CMAKE_DL_LIBS})
set_target_properties(stmexp_library PROPERTIES POSITION_INDEPENDENT_CODE ON)
# Applications know it as stmexp::stmexp and <stmexp/stmexp.hpp>.
add_library(stmexp::stmexp ALIAS stmexp_library)
set_target_properties(stmexp_library PROPERTIES EXPORT_NAME stmexp)
file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/stmexp.hpp ${PROJECT_BINARY_DIR}/include/library/stmexp/stmexp.hpp SYMBOLIC)
