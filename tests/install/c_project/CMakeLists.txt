cmake_minimum_required(VERSION 3.21)
project(Consumer LANGUAGES C CXX)

set(CMAKE_C_STANDARD 99)
set(CMAKE_CXX_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_CXX_EXTENSIONS OFF)
add_compile_options(-Wall -Wextra -Wpedantic -Werror)

find_package(Shen 0.1 REQUIRED)
add_executable(from_c ../from_c.c)
target_link_libraries(from_c PRIVATE Shen::shen)

add_executable(from_c_static ../from_c.c)
target_link_libraries(from_c_static PRIVATE Shen::shen_static)

add_executable(from_cpp ../from_cpp.cpp)
target_link_libraries(from_cpp PRIVATE Shen::shen)

# A system header would be excused from the warnings.
set_target_properties(Shen::shen PROPERTIES IMPORTED_NO_SYSTEM ON)

find_package(Shen REQUIRED) # a second time, as projects with several parts do

include(../run_on_two_ranks.cmake)
run_on_two_ranks(from_c from_c_static from_cpp)
