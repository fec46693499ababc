# The targets Shen::shen and Shen::fortran, and their _static twins.
#
# MPI is linked in the build tree only. ShenConfig.cmake attaches it to the installed targets, for
# the languages that the importing project has.

set(THREADS_PREFER_PTHREAD_FLAG ON)
find_package(Threads REQUIRED)
set(SHEN_SYSTEM_LIBRARIES ${CMAKE_THREAD_LIBS_INIT} ${CMAKE_DL_LIBS} m)

function(shen_publish target name)
  add_library(Shen::${name} ALIAS ${target})
  set_target_properties(${target} PROPERTIES EXPORT_NAME ${name})
  get_target_property(type ${target} TYPE)
  if(type STREQUAL SHARED_LIBRARY)
    set_target_properties(${target} PROPERTIES
      VERSION ${PROJECT_VERSION}
      SOVERSION ${PROJECT_VERSION_MAJOR}
      LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib"
      INSTALL_RPATH "$<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>"
      INSTALL_RPATH_USE_LINK_PATH ON)
  endif()
endfunction()

add_library(shen_static INTERFACE)
add_dependencies(shen_static shen_cargo)
target_link_libraries(shen_static INTERFACE
  "$<BUILD_INTERFACE:${SHEN_ARCHIVE}>" ${SHEN_SYSTEM_LIBRARIES})
shen_publish(shen_static shen_static)

# CMake links the shared library from Cargo's archive, which gives it a SONAME, a run path and a
# list of exports. A target needs a source, hence the empty one.
file(CONFIGURE OUTPUT empty.c CONTENT "typedef int shen_empty_source;\n")
add_library(shen SHARED "${PROJECT_BINARY_DIR}/empty.c")
add_dependencies(shen shen_cargo)
set(exports "${CMAKE_CURRENT_LIST_DIR}/exports.map")
set_target_properties(shen PROPERTIES LINK_DEPENDS "${SHEN_ARCHIVE};${exports}")
if(APPLE)
  target_link_options(shen PRIVATE
    "LINKER:-force_load,${SHEN_ARCHIVE},-dead_strip,-exported_symbol,_shen_*")
else()
  target_link_options(shen PRIVATE
    "LINKER:--whole-archive,${SHEN_ARCHIVE},--no-whole-archive"
    "LINKER:--gc-sections,--version-script=${exports}")
endif()
target_link_libraries(shen PRIVATE ${SHEN_SYSTEM_LIBRARIES} $<BUILD_INTERFACE:MPI::MPI_C>)
shen_publish(shen shen)

foreach(target shen shen_static)
  target_include_directories(${target} INTERFACE
    "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>"
    "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
  target_link_libraries(${target} INTERFACE $<BUILD_INTERFACE:MPI::MPI_C>)
endforeach()

if(NOT SHEN_FORTRAN)
  return()
endif()

# Array descriptors differ between Fortran compilers, so the C that reads them needs this compiler's
# header. It is copied, to leave the rest of that compiler's headers off the C compiler's path.
if(CMAKE_Fortran_COMPILER_ID STREQUAL GNU)
  execute_process(COMMAND "${CMAKE_Fortran_COMPILER}" -print-file-name=include
    OUTPUT_VARIABLE binding_hint OUTPUT_STRIP_TRAILING_WHITESPACE)
else()
  file(REAL_PATH "${CMAKE_Fortran_COMPILER}" compiler)
  get_filename_component(binding_hint "${compiler}/../.." ABSOLUTE)
endif()
find_file(SHEN_FORTRAN_BINDING_HEADER ISO_Fortran_binding.h
  PATHS "${binding_hint}" ${CMAKE_Fortran_IMPLICIT_INCLUDE_DIRECTORIES}
  PATH_SUFFIXES include/flang include opt/compiler/include
  DOC "The Fortran compiler's ISO_Fortran_binding.h" NO_DEFAULT_PATH REQUIRED)
configure_file("${SHEN_FORTRAN_BINDING_HEADER}" descriptor/ISO_Fortran_binding.h COPYONLY)

set(SHEN_MODULE_DIR "${PROJECT_BINARY_DIR}/modules")
set(SHEN_INSTALL_MODULEDIR "${CMAKE_INSTALL_INCLUDEDIR}/shen"
  CACHE STRING "Where Fortran module files are installed, relative to the prefix")
file(MAKE_DIRECTORY "${SHEN_MODULE_DIR}")
file(GLOB fortran_sources CONFIGURE_DEPENDS bindings/fortran/*.[fF]90 bindings/fortran/*.c)

add_library(shen_fortran_objects OBJECT ${fortran_sources})
set_target_properties(shen_fortran_objects PROPERTIES
  Fortran_MODULE_DIRECTORY "${SHEN_MODULE_DIR}" POSITION_INDEPENDENT_CODE ON)
target_include_directories(shen_fortran_objects PRIVATE include "${PROJECT_BINARY_DIR}/descriptor")
target_link_libraries(shen_fortran_objects PRIVATE MPI::MPI_C MPI::MPI_Fortran)

set(fortran_options "")
if(CMAKE_Fortran_COMPILER_ID STREQUAL LLVMFlang AND CMAKE_Fortran_COMPILER_VERSION VERSION_LESS 20)
  set(fortran_options "$<$<COMPILE_LANGUAGE:Fortran>:SHELL:-mmlir -allow-assumed-rank>")
endif()
target_compile_options(shen_fortran_objects PRIVATE "${fortran_options}")
if(NOT SHEN_STRICT)
  # These come after a parent project's flags, which may name an older standard or -Werror.
  target_compile_options(shen_fortran_objects PRIVATE
    "$<$<COMPILE_LANG_AND_ID:Fortran,GNU>:-std=f2018;-Wno-error>")
endif()

add_library(shen_fortran SHARED $<TARGET_OBJECTS:shen_fortran_objects>)
add_library(shen_fortran_static STATIC $<TARGET_OBJECTS:shen_fortran_objects>)
foreach(suffix "" _static)
  set(target shen_fortran${suffix})
  set_target_properties(${target} PROPERTIES OUTPUT_NAME shen_fortran LINKER_LANGUAGE Fortran
    ARCHIVE_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib")
  target_compile_options(${target} INTERFACE "${fortran_options}")
  target_include_directories(${target} INTERFACE
    "$<BUILD_INTERFACE:${SHEN_MODULE_DIR}>" "$<INSTALL_INTERFACE:${SHEN_INSTALL_MODULEDIR}>")
  target_link_libraries(${target} PUBLIC shen${suffix} $<BUILD_INTERFACE:MPI::MPI_Fortran>)
  shen_publish(${target} fortran${suffix})
endforeach()
