cmake_minimum_required(VERSION 3.21)
project(Consumer LANGUAGES C Fortran)

include(FetchContent)
FetchContent_Declare(Shen GIT_REPOSITORY "${SHEN_URL}" GIT_TAG main)
FetchContent_MakeAvailable(Shen)

add_executable(with_mpi_f08 ../with_mpi_f08.f90)
target_link_libraries(with_mpi_f08 PRIVATE Shen::fortran)

include(../run_on_two_ranks.cmake)
run_on_two_ranks(with_mpi_f08)
