# Each test is a class of a Python module here, which runs built programs and checks what they print.

function(test_programs module)
  foreach(class IN LISTS ARGN)
    shen_add_test(programs.${class} COMMAND "${CMAKE_COMMAND}" -E env
      "PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}" "SHEN_BIN=${PROJECT_BINARY_DIR}/bin"
      "SHEN_MPIEXEC=${MPIEXEC_EXECUTABLE}" "SHEN_FORTRAN=$<BOOL:${SHEN_FORTRAN}>"
      "${Python3_EXECUTABLE}" -m unittest -v ${module}.${class})
  endforeach()
endfunction()

test_programs(examples CommandLine Manufactured GinzburgLandau OrrSommerfeld Cavity)
if(SHEN_FORTRAN)
  test_programs(examples LegacyLayout Pressure TaylorGreen Stokes Convection)
  test_programs(channel Waves Growth Control WallsAndScalar CaseFile Restart Output)
endif()
if(SHEN_RUN)
  test_programs(problems Examples Checkpoints Input)
endif()
if(SHEN_BENCHMARKS)
  test_programs(bench Bench)
endif()
