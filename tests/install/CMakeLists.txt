# Each test is a function of run.sh. `package` unpacks the binary archive that several others use.

set(on_package find_package fortran_only examples pkg_config refusals mpi_mismatch)
set(on_cargo package add_subdirectory fetch_content source_archive flang gfortran_11 old_flags
  mpich)
if(NOT SHEN_FORTRAN)
  list(REMOVE_ITEM on_package fortran_only examples)
  list(REMOVE_ITEM on_cargo fetch_content flang gfortran_11 old_flags)
endif()

foreach(name IN LISTS on_package on_cargo)
  shen_add_test(install.${name} COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/run.sh" ${name})
  set_tests_properties(install.${name} PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 1800)
  if(name IN_LIST on_package)
    set_tests_properties(install.${name} PROPERTIES FIXTURES_REQUIRED package)
  else()
    set_tests_properties(install.${name} PROPERTIES RESOURCE_LOCK cargo)
  endif()
endforeach()

# Making the package builds this tree, which no other test may be running from.
set_tests_properties(install.package PROPERTIES FIXTURES_SETUP package RUN_SERIAL ON)
# The second MPI makes Cargo rebuild the crate in the shared target directory, so it comes last.
list(REMOVE_ITEM on_cargo mpich)
list(TRANSFORM on_cargo PREPEND install.)
set_tests_properties(install.mpich PROPERTIES DEPENDS "${on_cargo}" RUN_SERIAL ON)

file(CONFIGURE OUTPUT settings.sh @ONLY CONTENT [[
source_dir='@PROJECT_SOURCE_DIR@'
build_dir='@PROJECT_BINARY_DIR@'
libdir='@CMAKE_INSTALL_LIBDIR@'
version='@PROJECT_VERSION@'
family='@SHEN_MPI_FAMILY@'
fortran='@SHEN_FORTRAN@'
mpicc='@MPI_C_COMPILER@'
mpifort='@MPI_Fortran_COMPILER@'
mpiexec='@MPIEXEC_EXECUTABLE@'
python='@Python3_EXECUTABLE@'
cargo_profile='@SHEN_CARGO_PROFILE@'
cargo_target_dir='@target_dir@'
]])
