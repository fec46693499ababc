add_library(test_fortran_support STATIC support.f90 mpi_bridge.c)
target_link_libraries(test_fortran_support PUBLIC Shen::fortran)
target_include_directories(test_fortran_support PUBLIC "${CMAKE_CURRENT_BINARY_DIR}")

function(shen_fortran_program name)
  add_executable(test_fortran_${name} ${name}.f90 ${ARGN})
  target_link_libraries(test_fortran_${name} PRIVATE test_fortran_support)
  if(CMAKE_SYSTEM_NAME STREQUAL Linux)
    # A callback that needed an executable stack would crash.
    target_link_options(test_fortran_${name} PRIVATE LINKER:-z,noexecstack)
  endif()
endfunction()

foreach(name paper arrays spaces equations legacy_codes burgers)
  shen_fortran_program(${name})
  shen_add_test(fortran.${name} RANKS 1 3 COMMAND test_fortran_${name})
endforeach()

shen_fortran_program(stokes_layer)
shen_add_test(fortran.stokes_layer RANKS 1 2 COMMAND test_fortran_stokes_layer)

shen_fortran_program(problems)
shen_add_test(fortran.problems RANKS 1 3 COMMAND test_fortran_problems)
shen_fortran_program(convection)
shen_add_test(fortran.convection RANKS 2 COMMAND test_fortran_convection)

shen_fortran_program(empty_arrays)
shen_add_test(fortran.empty_arrays RANKS 2 COMMAND test_fortran_empty_arrays)
shen_fortran_program(threaded_product)
shen_add_test(fortran.threaded_product COMMAND test_fortran_threaded_product)

shen_fortran_program(lines)
shen_add_test(fortran.lines COMMAND test_fortran_lines)
find_package(OpenMP COMPONENTS Fortran)
if(OpenMP_Fortran_FOUND)
  target_link_libraries(test_fortran_lines PRIVATE OpenMP::OpenMP_Fortran)
endif()

include(CheckFunctionExists)
check_function_exists(__libc_malloc SHEN_HAVE_LIBC_MALLOC)
if(SHEN_HAVE_LIBC_MALLOC)
  shen_fortran_program(time_loop count_mallocs.c)
  shen_add_test(fortran.time_loop COMMAND test_fortran_time_loop)
endif()

shen_fortran_program(stop)
shen_add_test(fortran.stop.status COMMAND test_fortran_stop)
shen_add_test(fortran.stop.message COMMAND test_fortran_stop)
set_tests_properties(fortran.stop.status PROPERTIES WILL_FAIL ON)
set_tests_properties(fortran.stop.message PROPERTIES
  PASS_REGULAR_EXPRESSION "shen_basis_create: n is 0" FAIL_REGULAR_EXPRESSION "went on")

if(MPI_Fortran_HAVE_F08_MODULE)
  shen_fortran_program(f08)
  shen_add_test(fortran.f08 RANKS 3 COMMAND test_fortran_f08)
  shen_fortran_program(readme)
  shen_add_test(fortran.readme RANKS 1 2 COMMAND test_fortran_readme)
endif()
