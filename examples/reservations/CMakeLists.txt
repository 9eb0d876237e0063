# It needs only GCC, and nothing of stmexp: run it with `stmexp exec -- ./reservations`.
cmake_minimum_required(VERSION 3.22)
project(reservations LANGUAGES CXX)

find_package(Threads REQUIRED)
add_executable(reservations reservations.cc)
target_compile_features(reservations PRIVATE cxx_std_17)
target_compile_options(reservations PRIVATE -fgnu-tm -g)
target_link_libraries(reservations PRIVATE itm Threads::Threads)
