cmake_minimum_required(VERSION 3.22)
# -O3 takes longer to compile, and the barriers are inlined explicitly.
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG" CACHE STRING "Flags of a release build")
project(stmexp VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "A research platform for software transactional memory")

option(STMEXP_PLATFORM "Build the stmexp program; off, the library alone" ${PROJECT_IS_TOP_LEVEL})
option(STMEXP_TESTS "Add the tests and benchmarks (targets `tests` and `benchmarks`)" OFF)
option(STMEXP_UNITY "Compile each folder as one unit: a faster cold build" ON)
option(STMEXP_WERROR "Treat compiler warnings in the source as errors" OFF)
set(STMEXP_SANITIZE "" CACHE STRING "Sanitizers, as for -fsanitize=")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(GNUInstallDirs)
include(cmake/Modules.cmake)
include(cmake/Layers.cmake)
find_package(Threads REQUIRED)
if(STMEXP_PLATFORM)
  include(cmake/PlatformDependencies.cmake)
else()
  # Without oneTBB the library allocates with operator new.
  find_package(TBB QUIET COMPONENTS tbbmalloc)
endif()

set(roots core clocks protocols library)
if(STMEXP_PLATFORM)
  list(APPEND roots topology perf experiments)
endif()
stmexp_add_folders(${roots})
stmexp_check_layers()
include(cmake/Released.cmake)

if(PROJECT_IS_TOP_LEVEL)
  include(cmake/Install.cmake)
endif()

if(STMEXP_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
