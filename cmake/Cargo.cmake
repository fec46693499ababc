# Builds the Rust crate into one static archive, SHEN_ARCHIVE, by the target shen_cargo.

find_program(SHEN_CARGO cargo PATHS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin")
if(NOT SHEN_CARGO)
  message(FATAL_ERROR "cargo was not found. Building shen needs Rust ${SHEN_MINIMUM_RUST} or later "
    "(https://rustup.rs). Put cargo on the PATH, or set SHEN_CARGO.")
endif()
execute_process(COMMAND "${SHEN_CARGO}" --version OUTPUT_VARIABLE cargo_version)
string(REGEX MATCH "[0-9]+\\.[0-9]+" cargo_version "${cargo_version}")
if(NOT cargo_version VERSION_GREATER_EQUAL SHEN_MINIMUM_RUST)
  message(FATAL_ERROR "Building shen needs Rust ${SHEN_MINIMUM_RUST} or later, "
    "but ${SHEN_CARGO} reports version '${cargo_version}'.")
endif()

function(shen_shell_words result)
  list(TRANSFORM ARGN REPLACE "'" "'\\\\''")
  list(JOIN ARGN "' '" words)
  set(${result} "'${words}'" PARENT_SCOPE)
endfunction()

# mpi-sys learns about MPI from `$MPICC -show`, which not every wrapper answers. It gets a wrapper
# that says exactly what FindMPI found.
function(shen_write_mpicc path)
  list(TRANSFORM MPI_C_COMPILE_DEFINITIONS PREPEND -D)
  set(compile "${CMAKE_C_COMPILER}" ${MPI_C_COMPILE_DEFINITIONS})
  foreach(directory IN LISTS MPI_C_INCLUDE_DIRS)
    list(APPEND compile "-I${directory}")
  endforeach()
  # A C compiler that is itself an MPI wrapper, such as Cray's, has mpi.h on its implicit path.
  foreach(directory IN LISTS CMAKE_C_IMPLICIT_INCLUDE_DIRECTORIES)
    if(NOT MPI_C_INCLUDE_DIRS AND EXISTS "${directory}/mpi.h")
      list(APPEND compile "-I${directory}")
    endif()
  endforeach()
  shen_shell_words(command ${compile})
  shen_shell_words(shown "${command}")
  file(CONFIGURE OUTPUT "${path}" @ONLY CONTENT [[#!/bin/sh
if [ "$1" = -show ]; then printf '%s\n' @shown@; else exec @command@ "$@"; fi
]])
  file(CHMOD "${path}" PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE)
endfunction()

set(target_dir "${PROJECT_BINARY_DIR}/cargo")
if(SHEN_CARGO_TARGET_DIR)
  get_filename_component(target_dir "${SHEN_CARGO_TARGET_DIR}" ABSOLUTE)
endif()

# These two variables would win over MPICC.
set(environment --unset=MPI_PKG_CONFIG --unset=CRAY_MPICH_DIR --unset=CARGO_BUILD_TARGET)
find_program(SHEN_DEFAULT_MPICC mpicc NO_CMAKE_PATH NO_CMAKE_ENVIRONMENT_PATH NO_CACHE)
if(SHEN_CARGO_TARGET_DIR AND MPI_C_COMPILER STREQUAL SHEN_DEFAULT_MPICC
    AND MPI_C_COMPILER MATCHES "^(/usr)?/bin/mpicc$")
  # The same mpi-sys as a plain cargo command builds, so that the two can share a target directory.
  # That is safe only for the system's MPI, as Cargo does not notice when the PATH names another.
  list(APPEND environment --unset=MPICC)
else()
  # mpi-sys is not rebuilt when MPICC changes, but it is when CFLAGS do.
  set(mpicc "${PROJECT_BINARY_DIR}/mpicc-for-cargo")
  shen_write_mpicc("${mpicc}")
  file(MD5 "${mpicc}" digest)
  list(APPEND environment "MPICC=${mpicc}" "CFLAGS=$ENV{CFLAGS} -DSHEN_MPI_${digest}")
endif()

include("${CMAKE_CURRENT_LIST_DIR}/Libclang.cmake")
shen_libclang_environment(libclang)
list(APPEND environment ${libclang})

string(REGEX REPLACE "^(dev|test)$" debug profile_dir "${SHEN_CARGO_PROFILE}")
set(SHEN_ARCHIVE "${PROJECT_BINARY_DIR}/lib/libshen.a")
file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/lib")

# Cargo runs at every build, since only it knows what is out of date.
add_custom_target(shen_cargo ALL
  COMMAND "${CMAKE_COMMAND}" -E env ${environment}
    "${SHEN_CARGO}" build --lib --locked --profile ${SHEN_CARGO_PROFILE}
    --target-dir "${target_dir}" ${SHEN_CARGO_FLAGS}
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different
    "${target_dir}/${profile_dir}/libshen.a" "${SHEN_ARCHIVE}"
  BYPRODUCTS "${SHEN_ARCHIVE}"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  USES_TERMINAL VERBATIM)
