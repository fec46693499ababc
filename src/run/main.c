// shen_run starts MPI here, so that CMake links it as it does every other program. The rest is in
// mod.rs, in the library's archive.

#include <mpi.h>
#include <stdint.h>

int run_problem_file(int32_t comm, int count, char *const words[]);

int main(int argc, char **argv) {
  int level;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &level);
  const int status = run_problem_file((int32_t)MPI_Comm_c2f(MPI_COMM_WORLD), argc - 1, argv + 1);
  MPI_Finalize();
  return status;
}
