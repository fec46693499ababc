# Cargo reads mpi.h with libclang. It finds the system's by itself, but not the one that
# `pip install libclang` gives to a user without root.

# Sets `result` to the environment variables with which Cargo finds and can use that one.
function(shen_libclang_environment result)
  set(${result} "" PARENT_SCOPE)
  set(directory "$ENV{LIBCLANG_PATH}")
  find_program(shen_python NAMES ${Python3_EXECUTABLE} python3 python NO_CACHE)
  if(shen_python AND NOT directory)
    execute_process(COMMAND "${shen_python}" -c "import clang; print(clang.__path__[0])"
      OUTPUT_VARIABLE package OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
    if(package AND IS_DIRECTORY "${package}/native")
      set(directory "${package}/native")
    endif()
  endif()
  # CMake may run again from a shell that has neither.
  if(directory)
    set(SHEN_LIBCLANG_DIR "${directory}" CACHE PATH "The folder of libclang")
  endif()
  if(NOT SHEN_LIBCLANG_DIR)
    message(STATUS
      "libclang: the system's. If there is none, run `pip install libclang` and CMake again.")
    return()
  endif()
  message(STATUS "libclang: ${SHEN_LIBCLANG_DIR}")

  # The package has no compiler headers, such as stddef.h, so it gets gcc's as a last resort.
  find_program(shen_gcc NAMES gcc "${CMAKE_C_COMPILER}" NO_CACHE)
  execute_process(COMMAND "${shen_gcc}" -print-file-name=include
    OUTPUT_VARIABLE headers OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  set(arguments "$ENV{BINDGEN_EXTRA_CLANG_ARGS}")
  if(EXISTS "${headers}/stddef.h")
    string(APPEND arguments " -idirafter '${headers}'")
  endif()
  set(${result} "LIBCLANG_PATH=${SHEN_LIBCLANG_DIR}" "BINDGEN_EXTRA_CLANG_ARGS=${arguments}"
    PARENT_SCOPE)
endfunction()
