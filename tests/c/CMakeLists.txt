add_library(test_c_support STATIC support.c)
target_link_libraries(test_c_support PUBLIC Shen::shen m)

function(shen_c_program name)
  add_executable(test_c_${name} ${name}.c ${ARGN})
  target_link_libraries(test_c_${name} PRIVATE test_c_support)
endfunction()

shen_c_program(lines)
shen_add_test(c.lines COMMAND test_c_lines)
foreach(name paper spaces equations)
  shen_c_program(${name})
  shen_add_test(c.${name} RANKS 1 3 COMMAND test_c_${name})
endforeach()

# Its many short steps would take minutes where MPICH has more ranks than cores.
shen_c_program(stokes_layer)
shen_add_test(c.stokes_layer RANKS 1 2 COMMAND test_c_stokes_layer)

shen_c_program(problems)
shen_add_test(c.problems RANKS 1 2 COMMAND test_c_problems)

shen_c_program(communicators)
shen_add_test(c.communicators RANKS 1 2 COMMAND test_c_communicators)

set(baseline "${PROJECT_SOURCE_DIR}/bindings/abi-baseline.txt")
shen_c_program(misuse misuse_calls.c)
shen_add_test(c.misuse RANKS 1 2 COMMAND test_c_misuse "${baseline}")

find_package(OpenMP COMPONENTS C)
if(OpenMP_C_FOUND)
  shen_c_program(threads)
  target_link_libraries(test_c_threads PRIVATE OpenMP::OpenMP_C)
  shen_add_test(c.threads COMMAND test_c_threads)
  shen_c_program(independent)
  target_link_libraries(test_c_independent PRIVATE OpenMP::OpenMP_C)
  shen_add_test(c.independent RANKS 2 COMMAND test_c_independent)
endif()

if(CMAKE_SYSTEM_NAME STREQUAL Linux)
  shen_c_program(memory)
  shen_add_test(c.memory RANKS 1 2 COMMAND test_c_memory)
  shen_add_test(c.exports COMMAND Python3::Interpreter "${CMAKE_CURRENT_SOURCE_DIR}/exports.py"
    "${CMAKE_NM}" $<TARGET_FILE:shen> "${baseline}")
endif()

if(SHEN_MPI_FAMILY STREQUAL "Open MPI")
  find_program(SHEN_OTHER_MPICC mpicc.mpich)
endif()
if(SHEN_OTHER_MPICC)
  set(program "${CMAKE_CURRENT_BINARY_DIR}/test_c_other_mpi")
  add_custom_command(OUTPUT "${program}"
    COMMAND "${SHEN_OTHER_MPICC}" other_mpi.c support.c "-I${PROJECT_SOURCE_DIR}/include"
      $<TARGET_FILE:shen> -Wl,-rpath,$<TARGET_FILE_DIR:shen> -lm -o "${program}"
    DEPENDS shen other_mpi.c support.c
    WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}" VERBATIM)
  add_custom_target(c_other_mpi ALL DEPENDS "${program}")
  shen_add_test(c.other_mpi COMMAND "${program}")
endif()

find_program(SHEN_VALGRIND valgrind)
if(SHEN_VALGRIND)
  set(valgrind "${SHEN_VALGRIND}" --quiet --error-exitcode=1 --leak-check=full --num-callers=60
    --show-leak-kinds=definite --errors-for-leak-kinds=definite
    "--suppressions=${CMAKE_CURRENT_SOURCE_DIR}/mpi.supp")
  shen_add_test(c.valgrind.lines COMMAND ${valgrind} $<TARGET_FILE:test_c_lines>)
  foreach(name paper spaces equations)
    shen_add_test(c.valgrind.${name} RANKS 2 COMMAND ${valgrind} $<TARGET_FILE:test_c_${name}>)
  endforeach()
  shen_add_test(c.valgrind.communicators RANKS 2
    COMMAND ${valgrind} $<TARGET_FILE:test_c_communicators> 20)
  shen_add_test(c.valgrind.misuse RANKS 1
    COMMAND ${valgrind} $<TARGET_FILE:test_c_misuse> "${baseline}")
endif()
