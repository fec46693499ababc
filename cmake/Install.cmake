# Install rules, the CMake and pkg-config packages, and the binary archive. Nothing installed names
# the prefix, so it can be moved.

include(CMakePackageConfigHelpers)
set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/Shen")
set(pc_dir "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
set(SHEN_INSTALL_SOURCEDIR "${CMAKE_INSTALL_DATADIR}/shen/fortran")

# Appends a Fortran source to `order`, after those of the modules that it uses.
function(shen_order_module name)
  file(GLOB source RELATIVE "${PROJECT_SOURCE_DIR}/bindings/fortran" bindings/fortran/${name}.[fF]90)
  if(source IN_LIST order)
    return()
  endif()
  file(STRINGS bindings/fortran/${source} used REGEX "^ *use shen_")
  list(TRANSFORM used REPLACE "^ *use ([a-z0-9_]+).*" "\\1")
  foreach(module IN LISTS used)
    shen_order_module(${module})
  endforeach()
  set(order ${order} ${source} PARENT_SCOPE)
endfunction()
set(order "")
shen_order_module(shen)
list(JOIN order "\n" order)
file(WRITE "${PROJECT_BINARY_DIR}/order.txt" "${order}\n")

install(TARGETS shen shen_static EXPORT ShenTargets)
install(EXPORT ShenTargets NAMESPACE Shen:: DESTINATION "${package_dir}")
install(FILES "${SHEN_ARCHIVE}" TYPE LIB)
install(DIRECTORY include/ TYPE INCLUDE)
install(DIRECTORY bindings/fortran/ DESTINATION "${SHEN_INSTALL_SOURCEDIR}")
install(FILES "${PROJECT_BINARY_DIR}/order.txt" DESTINATION "${SHEN_INSTALL_SOURCEDIR}")
install(FILES LICENSE-APACHE LICENSE-MIT DESTINATION "${CMAKE_INSTALL_DATADIR}/shen")
if(SHEN_RUN)
  install(TARGETS shen_run)
  install(DIRECTORY examples_problems/ DESTINATION "${CMAKE_INSTALL_DATADIR}/shen/problems")
endif()

configure_package_config_file(cmake/ShenConfig.cmake.in package/ShenConfig.cmake
  INSTALL_DESTINATION "${package_dir}" PATH_VARS CMAKE_INSTALL_LIBDIR SHEN_INSTALL_SOURCEDIR
  NO_SET_AND_CHECK_MACRO NO_CHECK_REQUIRED_COMPONENTS_MACRO)
write_basic_package_version_file(package/ShenConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(DIRECTORY "${PROJECT_BINARY_DIR}/package/" DESTINATION "${package_dir}")
install(FILES cmake/ShenMpiFamily.cmake DESTINATION "${package_dir}")

function(shen_relative_to_prefix result path)
  cmake_path(ABSOLUTE_PATH path BASE_DIRECTORY "${CMAKE_INSTALL_PREFIX}")
  cmake_path(RELATIVE_PATH path BASE_DIRECTORY "${CMAKE_INSTALL_PREFIX}")
  set(${result} "${path}" PARENT_SCOPE)
endfunction()
shen_relative_to_prefix(pc_libdir "${CMAKE_INSTALL_LIBDIR}")
shen_relative_to_prefix(pc_includedir "${CMAKE_INSTALL_INCLUDEDIR}")
file(RELATIVE_PATH pc_to_prefix "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_PREFIX}")
list(TRANSFORM SHEN_SYSTEM_LIBRARIES REPLACE "^[^-].*" "-l\\0" OUTPUT_VARIABLE pc_system_libraries)
list(JOIN pc_system_libraries " " pc_system_libraries)
configure_file(cmake/shen.pc.in shen.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/shen.pc" DESTINATION "${pc_dir}")

if(SHEN_FORTRAN)
  install(TARGETS shen_fortran shen_fortran_static EXPORT ShenFortranTargets)
  install(EXPORT ShenFortranTargets NAMESPACE Shen:: DESTINATION "${package_dir}")
  install(DIRECTORY "${SHEN_MODULE_DIR}/" DESTINATION "${SHEN_INSTALL_MODULEDIR}"
    FILES_MATCHING PATTERN *.mod)
  shen_relative_to_prefix(pc_moduledir "${SHEN_INSTALL_MODULEDIR}")
  configure_file(cmake/shen-fortran.pc.in shen-fortran.pc @ONLY)
  install(FILES "${PROJECT_BINARY_DIR}/shen-fortran.pc" DESTINATION "${pc_dir}")
endif()

if(PROJECT_IS_TOP_LEVEL)
  string(REPLACE " " "" mpi_name "${SHEN_MPI_FAMILY}")
  string(TOLOWER "shen-${PROJECT_VERSION}-${CMAKE_SYSTEM_NAME}-${CMAKE_SYSTEM_PROCESSOR}-${mpi_name}"
    CPACK_PACKAGE_FILE_NAME)
  set(CPACK_GENERATOR TGZ)
  set(CPACK_VERBATIM_VARIABLES ON)
  # CPack's source package would lack the crates; scripts/source-archive.sh makes a whole one.
  set(CPACK_SOURCE_OUTPUT_CONFIG_FILE "${PROJECT_BINARY_DIR}/CMakeFiles/UnusedSourceConfig.cmake")
  include(CPack)
endif()
