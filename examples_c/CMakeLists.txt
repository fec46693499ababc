# Part of shen's build, or a project of its own against an installed Shen.
cmake_minimum_required(VERSION 3.21)
project(ShenExamplesC LANGUAGES C)

if(NOT TARGET Shen::shen)
  find_package(Shen REQUIRED)
endif()

add_library(example_program STATIC program.c)
target_link_libraries(example_program PUBLIC Shen::shen m)

foreach(name poisson biharmonic ginzburg_landau orr_sommerfeld cavity)
  add_executable(${name}_c ${name}.c)
  target_link_libraries(${name}_c PRIVATE example_program)
  set_target_properties(${name}_c PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_BINARY_DIR}/bin")
endforeach()
