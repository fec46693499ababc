// Starts and finishes MPI for the Fortran tests.

#include <mpi.h>
#include <unistd.h>

void start_mpi(int *comm, int *my_rank, int *ranks, int *job) {
  int provided;
  MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, my_rank);
  MPI_Comm_size(MPI_COMM_WORLD, ranks);
  *comm = MPI_Comm_c2f(MPI_COMM_WORLD);
  *job = getpid();
  MPI_Bcast(job, 1, MPI_INT, 0, MPI_COMM_WORLD);
}

void finish_mpi(void) { MPI_Finalize(); }
