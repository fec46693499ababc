cmake_minimum_required(VERSION 3.21)
project(Consumer LANGUAGES C)

add_subdirectory("${SHEN_SOURCE_DIR}" shen EXCLUDE_FROM_ALL)

add_executable(from_c_static ../from_c.c)
target_link_libraries(from_c_static PRIVATE Shen::shen_static)
add_executable(from_c ../from_c.c)
target_link_libraries(from_c PRIVATE Shen::shen)

include(../run_on_two_ranks.cmake)
run_on_two_ranks(from_c from_c_static)
