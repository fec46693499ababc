# Tells MPI implementations apart by binary interface, without running anything. Intel MPI, MVAPICH
# and Cray MPICH count as MPICH. Used by shen's own build and by the installed package.

# Sets `result` to "Open MPI", "MPICH" or "another MPI", for the target MPI::MPI_<language>.
function(shen_mpi_family language result)
  if(language STREQUAL "Fortran")
    set(file probe.f90)
    set(template "program probe\nimplicit none\ninclude 'mpif.h'\n@sign@\nend program\n")
    set(signs "integer :: a(OMPI_MAJOR_VERSION)"
      "integer(merge(kind(0), -1, MPI_COMM_WORLD == 1140850688)) :: a")
  else()
    string(REPLACE "XX" "PP" extension ${language})
    string(TOLOWER "probe.${extension}" file)
    set(template "#include <mpi.h>\nint main(void) { return @sign@; }\n")
    set(signs OMPI_MAJOR_VERSION MPICH_NUMVERSION)
  endif()
  # The project's warnings and language standard are not meant for MPI's headers, or for the probe.
  string(TOUPPER "${CMAKE_TRY_COMPILE_CONFIGURATION}" configuration)
  foreach(suffix "" _DEBUG _${configuration})
    set(flags CMAKE_${language}_FLAGS${suffix})
    string(REGEX REPLACE " (-W[^l ][^ ]*|-std=[^ ]*|-pedantic[^ ]*|-ffixed-form)" "" ${flags}
      " ${${flags}}")
  endforeach()
  set(families "Open MPI" MPICH)
  set(directory "${CMAKE_CURRENT_BINARY_DIR}/CMakeFiles/ShenMpiFamily")
  set(${result} "another MPI" PARENT_SCOPE)
  foreach(family sign IN ZIP_LISTS families signs)
    string(CONFIGURE "${template}" source @ONLY)
    file(WRITE "${directory}/${file}" "${source}")
    try_compile(SHEN_MPI_PROBE "${directory}" "${directory}/${file}"
      LINK_LIBRARIES MPI::MPI_${language})
    if(SHEN_MPI_PROBE)
      set(${result} "${family}" PARENT_SCOPE)
      break()
    endif()
  endforeach()
  unset(SHEN_MPI_PROBE CACHE)
endfunction()

# Sets `result` to a message if the MPI of one of `languages` is seen to be of another family than
# the `expected` one. A probe that does not compile proves nothing.
function(shen_mpi_mismatch expected languages result)
  set(${result} "" PARENT_SCOPE)
  foreach(language IN LISTS languages)
    shen_mpi_family(${language} found)
    if(NOT found STREQUAL expected AND NOT found STREQUAL "another MPI")
      string(CONCAT text
        "MPI mismatch: shen is built with ${expected}, but this project found ${found} for "
        "${language} (${MPI_${language}_COMPILER}). In a fresh build directory, set "
        "MPI_${language}_COMPILER to the wrapper of ${expected}, or build shen with ${found}.")
      set(${result} "${text}" PARENT_SCOPE)
      return()
    endif()
  endforeach()
endfunction()
