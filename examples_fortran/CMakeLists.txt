# Part of shen's build, or a project of its own against an installed Shen.
cmake_minimum_required(VERSION 3.21)
project(ShenExamplesFortran LANGUAGES Fortran)

if(NOT TARGET Shen::fortran)
  find_package(Shen REQUIRED COMPONENTS fortran)
endif()
if(NOT MPI_Fortran_HAVE_F08_MODULE)
  message(STATUS "The Fortran examples are left out: this compiler has no module mpi_f08")
  return()
endif()
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${CMAKE_BINARY_DIR}/bin")

add_library(example_flags STATIC flags.f90 wall_flags.f90)
target_link_libraries(example_flags PUBLIC Shen::fortran)

foreach(name poisson biharmonic legacy_layout taylor_green stokes convection)
  add_executable(${name}_f ${name}.f90)
  target_link_libraries(${name}_f PRIVATE example_flags)
endforeach()

add_executable(pressure_f pressure/pressure.f90 pressure/pressure_solver.f90)
target_link_libraries(pressure_f PRIVATE example_flags)

file(GLOB channel_sources CONFIGURE_DEPENDS channel/*.f90)
add_executable(channel_f ${channel_sources})
target_link_libraries(channel_f PRIVATE example_flags)
