# An old code in fixed form, whose flags also reach shen's sources.
cmake_minimum_required(VERSION 3.21)
project(Consumer LANGUAGES C Fortran)

set(CMAKE_Fortran_FORMAT FIXED)
add_subdirectory("${SHEN_SOURCE_DIR}" shen EXCLUDE_FROM_ALL)

add_executable(old_kinds old_kinds.f)
target_link_libraries(old_kinds PRIVATE Shen::fortran)

set(CMAKE_Fortran_FORMAT FREE)
add_library(support STATIC ../../fortran/support.f90 ../../fortran/mpi_bridge.c)
target_link_libraries(support PUBLIC Shen::fortran)
foreach(name empty_arrays threaded_product)
  add_executable(${name} ../../fortran/${name}.f90)
  target_link_libraries(${name} PRIVATE support)
endforeach()

include(../run_on_two_ranks.cmake)
run_on_two_ranks(old_kinds empty_arrays)
add_test(NAME threaded_product COMMAND threaded_product)
