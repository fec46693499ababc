# The program shen_run. All of it but `main` is in Cargo's archive, so the crate is compiled once.

add_executable(shen_run src/run/main.c)
target_link_libraries(shen_run PRIVATE shen_static)
target_link_options(shen_run PRIVATE "LINKER:$<IF:$<PLATFORM_ID:Darwin>,-dead_strip,--gc-sections>")
set_target_properties(shen_run PROPERTIES
  RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin" INSTALL_RPATH_USE_LINK_PATH ON)
