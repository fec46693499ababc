# Every test but the Rust ones, which `cargo test` runs. Labels: c, fortran, programs, install.

find_package(Python3 3.9 REQUIRED COMPONENTS Interpreter)

# Tests run more ranks than there are cores, on one node, and as root in containers.
set(SHEN_TEST_ENVIRONMENT
  OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
  OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
  OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1
  OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_oob_tcp_if_include=lo UCX_TLS=self,sm
  PYTHONDONTWRITEBYTECODE=1)

# shen_add_test(<name> [RANKS <count>...] COMMAND <target or program> [<argument>...])
#
# With RANKS, adds one test <name>.np<count> under mpiexec for each count. Tests are labelled with
# the name of their folder.
function(shen_add_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "RANKS;COMMAND")
  list(POP_FRONT arg_COMMAND program)
  if(TARGET ${program})
    set(program $<TARGET_FILE:${program}>)
  endif()
  if(NOT arg_RANKS)
    add_test(NAME ${name} COMMAND ${program} ${arg_COMMAND})
    set(tests ${name})
  endif()
  foreach(ranks IN LISTS arg_RANKS)
    add_test(NAME ${name}.np${ranks} COMMAND "${MPIEXEC_EXECUTABLE}" ${MPIEXEC_NUMPROC_FLAG} ${ranks}
      ${MPIEXEC_PREFLAGS} ${program} ${arg_COMMAND})
    set_tests_properties(${name}.np${ranks} PROPERTIES PROCESSORS ${ranks})
    list(APPEND tests ${name}.np${ranks})
  endforeach()
  cmake_path(GET CMAKE_CURRENT_SOURCE_DIR FILENAME label)
  set_tests_properties(${tests} PROPERTIES
    ENVIRONMENT "${SHEN_TEST_ENVIRONMENT}" LABELS ${label} TIMEOUT 900)
endfunction()

add_subdirectory(c)
if(SHEN_FORTRAN)
  add_subdirectory(fortran)
endif()
if(SHEN_EXAMPLES)
  add_subdirectory(programs)
endif()
if(SHEN_INSTALL)
  add_subdirectory(install)
endif()
