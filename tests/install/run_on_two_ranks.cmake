# Makes each of the given programs a test on two ranks.
enable_testing()
function(run_on_two_ranks)
  foreach(program IN LISTS ARGN)
    add_test(NAME ${program} COMMAND "${MPIEXEC_EXECUTABLE}" -n 2 $<TARGET_FILE:${program}>)
  endforeach()
endfunction()
