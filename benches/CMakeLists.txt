# shen_bench links FFTW, which is under the GPL, and is never installed.

find_path(SHEN_FFTW_INCLUDE_DIR fftw3-mpi.h REQUIRED)
add_executable(shen_bench main.c differences.c field.c problem.c solves.c transforms.c transpose.c
                          ../examples_c/program.c)
target_include_directories(shen_bench PRIVATE ../examples_c "${SHEN_FFTW_INCLUDE_DIR}")
target_link_libraries(shen_bench PRIVATE Shen::shen m)
set_target_properties(shen_bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_BINARY_DIR}/bin")

foreach(fftw fftw3 fftw3f)
  add_library(peer_${fftw} OBJECT peer.c)
  target_include_directories(peer_${fftw} PRIVATE ../examples_c "${SHEN_FFTW_INCLUDE_DIR}")
  target_link_libraries(peer_${fftw} PRIVATE Shen::shen)
  target_link_libraries(shen_bench PRIVATE peer_${fftw})
  foreach(library ${fftw}_mpi ${fftw}_threads ${fftw})
    find_library(SHEN_LIBRARY_${library} ${library} REQUIRED)
    target_link_libraries(shen_bench PRIVATE "${SHEN_LIBRARY_${library}}")
  endforeach()
endforeach()
target_compile_definitions(peer_fftw3f PRIVATE PEER_SINGLE)
