cmake_minimum_required(VERSION 3.21)
project(Consumer LANGUAGES Fortran)

find_package(Shen 0.1 REQUIRED COMPONENTS fortran)
add_executable(with_mpif_h ../with_mpif_h.f)
target_link_libraries(with_mpif_h PRIVATE Shen::fortran)

include(../run_on_two_ranks.cmake)
run_on_two_ranks(with_mpif_h)

# MPI's modules are usable only by the compiler that built them.
if(CMAKE_Fortran_COMPILER_ID STREQUAL GNU)
  add_executable(with_mpi ../with_mpi.f90)
  target_link_libraries(with_mpi PRIVATE Shen::fortran)
  add_executable(with_mpi_f08_static ../with_mpi_f08.f90)
  target_link_libraries(with_mpi_f08_static PRIVATE Shen::fortran_static)
  run_on_two_ranks(with_mpi with_mpi_f08_static)
endif()
