// Under MPI_THREAD_MULTIPLE, threads use spaces that were created separately, in any order.

#include <omp.h>

#include "support.h"

static double complex wave(const double x[], int field) {
  (void)field;
  return cos(x[0]) * sin(2 * x[1]);
}

int main(void) {
  int provided;
  MPI_Init_thread(NULL, NULL, MPI_THREAD_MULTIPLE, &provided);
  CHECK(provided == MPI_THREAD_MULTIPLE);
  shen_basis *bases[] = {new_basis(SHEN_FAMILY_FOURIER, 8, 0),
                         new_basis(SHEN_FAMILY_FOURIER_REAL, 8, 0)};
  shen_space *spaces[2];
  shen_array u[2], u_hat[2];
  for (int i = 0; i < 2; i++) {
    OK(shen_space_create(MPI_COMM_WORLD, 2, bases, NULL, &spaces[i]));
    u[i] = new_field(spaces[i], SHEN_PHYSICAL);
    u_hat[i] = new_field(spaces[i], SHEN_SPECTRAL);
    fill(spaces[i], &u[i], wave);
  }
#pragma omp parallel num_threads(2)
  {
    const int i = omp_get_thread_num();
    CHECK(omp_get_num_threads() == 2);
    for (int round = 0; round < 10; round++) {
      OK(shen_space_forward(spaces[i], &u[i], NULL, &u_hat[i]));
      OK(shen_space_backward(spaces[i], &u_hat[i], &u[i]));
    }
    SMALL(error_from(spaces[i], &u[i], wave), 1e-13);
  }
  return finish_test();
}
