# Preloaded by tests and never installed, since rows counted through it would claim to be measured.
add_library(scripted_kernel MODULE EXCLUDE_FROM_ALL scripted_kernel.cpp)
target_compile_features(scripted_kernel PRIVATE cxx_std_20)
target_compile_options(scripted_kernel PRIVATE -Wall -Wextra -O0 -U_FORTIFY_SOURCE)
target_include_directories(scripted_kernel PRIVATE ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(scripted_kernel PRIVATE ${CMAKE_DL_LIBS})
