// The states of MPI, unfit communicators, and leaks over many spaces.
//
// An argument gives the number of create and destroy cycles, which may be 0. From 1 to 99, it also
// limits the number of live spaces.

#include <stdlib.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "support.h"

static shen_basis *bases[2];

static void both_refuse(MPI_Comm unfit, const char *text) {
  const int64_t zero = 0, one = 1;
  shen_space *space;
  shen_transpose *transpose;
  FAILS(shen_space_create(unfit, 2, bases, NULL, &space), SHEN_ERROR_MPI, text);
  FAILS(shen_transpose_create(unfit, 1, &one, &zero, &one, &zero, &one, &transpose), SHEN_ERROR_MPI,
        text);
}

static void an_intercommunicator_is_refused(void) {
  MPI_Comm half, both;
  MPI_Comm_split(comm, my_rank % 2, 0, &half);
  MPI_Intercomm_create(half, 0, comm, 1 - my_rank % 2, 0, &both);
  both_refuse(both, "intercommunicator");
  MPI_Comm_free(&both);
  MPI_Comm_free(&half);
}

static void ranks_that_disagree_all_fail(void) {
  shen_basis *own[] = {bases[0], new_basis(SHEN_FAMILY_FOURIER_REAL, 6 + my_rank, 0)};
  shen_space *space;
  FAILS(shen_space_create(comm, 2, own, NULL, &space), SHEN_ERROR_ARGUMENT, "disagree");
}

static void ranks_that_call_different_transposes_all_fail(void) {
  const int64_t shape[] = {ranks}, one = 1, own = my_rank, next = (my_rank + 1) % ranks;
  shen_transpose *stay, *shift;
  OK(shen_transpose_create(comm, 1, shape, &own, &one, &own, &one, &stay));
  OK(shen_transpose_create(comm, 1, shape, &own, &one, &next, &one, &shift));
  const shen_array value = new_array(SHEN_F64, 1, &one);
  put(&value, 0, my_rank);
  FAILS(shen_transpose_forward(my_rank ? stay : shift, &value, &value), SHEN_ERROR_ARGUMENT,
        "disagree");
  OK(shen_transpose_destroy(stay));
  OK(shen_transpose_forward(shift, &value, &value));
  CHECK(get(&value, 0) == next);
  OK(shen_transpose_destroy(shift));
}

// MPICH has 2048 communicators. The caller's error handler, which ends the job, must stay.
static void running_out_of_communicators_is_an_error(int most) {
  shen_space **spaces = zeros(most * (int64_t)sizeof *spaces);
  shen_status status = SHEN_OK;
  int made = 0;
  while (made < most && !(status = shen_space_create(comm, 2, bases, NULL, &spaces[made]))) made++;
  if (made < most) {
    FAILS(status, SHEN_ERROR_MPI, "MPI_Comm_dup");
    OK(shen_space_destroy(spaces[made - 1]));
    OK(shen_space_create(comm, 2, bases, NULL, &spaces[made - 1]));
  }
  MPI_Errhandler handler;
  MPI_Comm_get_errhandler(comm, &handler);
  CHECK(handler == MPI_ERRORS_ARE_FATAL);
  MPI_Errhandler_free(&handler);
  while (made > 0) OK(shen_space_destroy(spaces[--made]));
}

// MPI tells an attribute of each duplicate that is made, and of each that is freed.
static int duplicates, most_duplicates;

static int count_copy(MPI_Comm old, int key, void *state, void *in, void *out, int *copied) {
  (void)old, (void)key, (void)state;
  *(void **)out = in;
  *copied = 1;
  if (++duplicates > most_duplicates) most_duplicates = duplicates;
  return MPI_SUCCESS;
}

static int count_free(MPI_Comm old, int key, void *value, void *state) {
  (void)old, (void)key, (void)value, (void)state;
  duplicates--;
  return MPI_SUCCESS;
}

// MPI reuses the handle of a freed datatype, so a leak shows as a new one.
static MPI_Fint next_datatype(void) {
  MPI_Datatype type;
  MPI_Type_contiguous(2, MPI_INT, &type);
  const MPI_Fint handle = MPI_Type_c2f(type);
  MPI_Type_free(&type);
  return handle;
}

static double heap_in_use(void) {
#if defined(__GLIBC__) && __GLIBC_MINOR__ >= 33
  return (double)(mallinfo2().uordblks + mallinfo2().hblkhd);
#else
  return 0;
#endif
}

// The handles go in the order that needs each object to keep its sources alive.
static void cycle(const shen_array *u_hat) {
  shen_basis *own[] = {new_basis(SHEN_FAMILY_CHEBYSHEV, 6, SHEN_BOUNDARY_DIRICHLET),
                       new_basis(SHEN_FAMILY_FOURIER_REAL, 6, 0)};
  shen_space *space;
  shen_solver *solver;
  OK(shen_space_create(comm, 2, own, NULL, &space));
  OK(shen_basis_destroy(own[0]));
  OK(shen_basis_destroy(own[1]));
  OK(shen_solver_create_helmholtz(space, 1, -1, &solver));
  OK(shen_space_destroy(space));
  OK(shen_solver_solve(solver, u_hat, u_hat));
  OK(shen_solver_destroy(solver));
}

static void cycles_leak_nothing(const shen_array *u_hat, int cycles) {
  int key;
  MPI_Comm_create_keyval(count_copy, count_free, &key, NULL);
  MPI_Comm_set_attr(comm, key, NULL);
  // MPI and the library's scratch memory settle in the first cycles.
  for (int i = 0; i < cycles / 10; i++) cycle(u_hat);
  const MPI_Fint datatype = next_datatype();
  const double heap = heap_in_use();
  for (int i = 0; i < cycles; i++) cycle(u_hat);
  // The smallest block that malloc gives takes 32 bytes.
  SMALL(heap_in_use() - heap, 16.0 * cycles);
  CHECK(next_datatype() == datatype);
  CHECK(duplicates == 0 && most_duplicates == (ranks > 1));
  MPI_Comm_delete_attr(comm, key);
  MPI_Comm_free_keyval(&key);
}

int main(int argc, char **argv) {
  bases[0] = new_basis(SHEN_FAMILY_CHEBYSHEV, 6, SHEN_BOUNDARY_DIRICHLET);
  bases[1] = new_basis(SHEN_FAMILY_FOURIER_REAL, 6, 0);
  both_refuse(MPI_COMM_WORLD, "not started");

  start_test();
  shen_space *space;
  shen_solver *solver;
  both_refuse(MPI_COMM_NULL, "MPI_COMM_NULL");
  FAILS(shen_space_create_fint(12345, 2, bases, NULL, &space), SHEN_ERROR_MPI, "12345");
  if (ranks > 1) an_intercommunicator_is_refused();
  if (ranks > 1) ranks_that_disagree_all_fail();
  if (ranks > 1) ranks_that_call_different_transposes_all_fail();
  const int cycles = argc > 1 ? atoi(argv[1]) : 5000;
  running_out_of_communicators_is_an_error(cycles > 0 && cycles < 100 ? cycles : 2100);
  OK(shen_space_create(comm, 2, bases, NULL, &space));
  OK(shen_solver_create_helmholtz(space, 1, -1, &solver));
  const shen_array u_hat = new_field(space, SHEN_SPECTRAL);
  if (cycles > 0) cycles_leak_nothing(&u_hat, cycles);
  finish_test();

  double complex late[6 * 4] = {0};
  shen_array late_hat = u_hat;
  late_hat.data = late;
  both_refuse(MPI_COMM_WORLD, "finished");
  if (ranks > 1) FAILS(shen_solver_solve(solver, &late_hat, &late_hat), SHEN_ERROR_MPI, "finished");
  OK(shen_space_destroy(space));
  OK(shen_solver_destroy(solver));
  return 0;
}
