# An application that takes the library from a git URL. scripts/test-package builds it.
cmake_minimum_required(VERSION 3.22)
project(fetches_stmexp LANGUAGES CXX)

include(FetchContent)
FetchContent_Declare(stmexp GIT_REPOSITORY ${REPOSITORY} GIT_TAG ${REVISION})
FetchContent_MakeAvailable(stmexp)

add_executable(queue ${stmexp_SOURCE_DIR}/examples/library/queue.cpp)
target_link_libraries(queue PRIVATE stmexp::stmexp)

file(WRITE ${CMAKE_BINARY_DIR}/released_paths.cpp [[
#include <stmexp/core/library/var.hpp>
#include <stmexp/protocols/tl2.hpp>
#include <stmexp/clocks/global.hpp>
int main() {
  using Domain = stmexp::Domain<stmexp::Tl2, stmexp::GlobalClock>;
  return stmexp::BasicVar<int, Domain>(0).load();
}
]])
add_executable(released_paths ${CMAKE_BINARY_DIR}/released_paths.cpp)
target_link_libraries(released_paths PRIVATE stmexp::core)
