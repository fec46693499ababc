// This program is built with an MPI of another family than the library's.

#include "support.h"

int main(void) {
  start_test();
  shen_basis *basis = new_basis(SHEN_FAMILY_FOURIER, 4, 0);
  shen_space *space;
  FAILS(shen_space_create(comm, 1, &basis, NULL, &space), SHEN_ERROR_MPI, "MPICH");
  OK(shen_space_create_serial(1, &basis, NULL, &space));
  return finish_test();
}
