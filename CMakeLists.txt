cmake_minimum_required(VERSION 3.21)

# Cargo.toml holds the version and the minimum Rust version.
file(READ Cargo.toml manifest)
string(REGEX MATCH "\nversion = \"([0-9.]+)\"" _ "${manifest}")
set(version ${CMAKE_MATCH_1})
string(REGEX MATCH "\nrust-version = \"([0-9.]+)\"" _ "${manifest}")
set(SHEN_MINIMUM_RUST ${CMAKE_MATCH_1})

project(Shen VERSION ${version} LANGUAGES C
  DESCRIPTION "The spectral Galerkin method for Fortran and C simulation codes")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type of the C and Fortran code" FORCE)
endif()

if(NOT DEFINED SHEN_FORTRAN)
  include(CheckLanguage)
  check_language(Fortran)
  if(CMAKE_Fortran_COMPILER)
    set(have_fortran ON)
  else()
    message(STATUS "No Fortran compiler was found: building the C library alone")
  endif()
endif()

option(SHEN_FORTRAN "Build the Fortran library" ${have_fortran})
option(SHEN_EXAMPLES "Build the example programs" ${PROJECT_IS_TOP_LEVEL})
option(SHEN_RUN "Build shen_run, which runs problem files" ${PROJECT_IS_TOP_LEVEL})
option(SHEN_BENCHMARKS "Build shen_bench, which links FFTW" OFF)
option(SHEN_TESTS "Build the C and Fortran tests, and register all tests with CTest" OFF)
option(SHEN_INSTALL "Generate install rules" ${PROJECT_IS_TOP_LEVEL})
option(SHEN_STRICT "Turn on C and Fortran warnings, as errors" OFF)
set(SHEN_CARGO_PROFILE release CACHE STRING "Cargo profile of the library")
set(SHEN_CARGO_TARGET_DIR "" CACHE PATH "Cargo's target directory (default: in the build tree)")
set(SHEN_CARGO_FLAGS "" CACHE STRING "More arguments for cargo, as a list")

set(languages C)
if(SHEN_FORTRAN)
  enable_language(Fortran)
  list(APPEND languages Fortran)
  if(CMAKE_Fortran_COMPILER_ID STREQUAL GNU AND CMAKE_Fortran_COMPILER_VERSION VERSION_LESS 11)
    message(FATAL_ERROR "shen needs gfortran 11 or later, but ${CMAKE_Fortran_COMPILER} is "
      "${CMAKE_Fortran_COMPILER_VERSION}. Older versions have faults in the arrays of assumed rank "
      "that every call takes. Set FC to a newer compiler, or pass -DSHEN_FORTRAN=OFF.")
  endif()
  # A parent project may have chosen fixed form for its own sources.
  set(CMAKE_Fortran_FORMAT FREE)
  unset(CMAKE_Fortran_PREPROCESS)
endif()

find_package(MPI REQUIRED COMPONENTS ${languages})
include(cmake/ShenMpiFamily.cmake)
shen_mpi_family(C SHEN_MPI_FAMILY)
shen_mpi_mismatch("${SHEN_MPI_FAMILY}" "${languages}" mismatch)
if(mismatch)
  message(FATAL_ERROR "${mismatch}")
endif()

if(SHEN_STRICT)
  # gfortran takes assignment to an unallocated array for a use of uninitialised bounds.
  set(excused -Wno-compare-reals -Wno-uninitialized -Wno-maybe-uninitialized)
  add_compile_options(
    "$<$<COMPILE_LANGUAGE:C>:-Wall;-Wextra;-Wpedantic;-Wshadow;-Werror>"
    "$<$<COMPILE_LANG_AND_ID:Fortran,GNU>:-Wall;-Wextra;${excused};-Werror>")
endif()

include(GNUInstallDirs)
include(cmake/Cargo.cmake)
include(cmake/Libraries.cmake)
if(SHEN_RUN)
  include(cmake/Run.cmake)
endif()
if(SHEN_INSTALL)
  include(cmake/Install.cmake)
endif()

if(SHEN_EXAMPLES)
  add_subdirectory(examples_c)
  if(SHEN_FORTRAN)
    add_subdirectory(examples_fortran)
  endif()
endif()
if(SHEN_BENCHMARKS)
  add_subdirectory(benches)
endif()
if(SHEN_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
