add_executable(stmexp_steady EXCLUDE_FROM_ALL steady.cpp)
stmexp_build_settings(stmexp_steady)
target_link_libraries(stmexp_steady PRIVATE stmexp::cli)
