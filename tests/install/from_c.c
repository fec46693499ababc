/* The least that shows a working library: the first coefficient of cos y is 1/2. Also valid C++. */
#include <math.h>
#include <mpi.h>
#include <shen.h>
#include <stdio.h>
#include <string.h>

#define CHECK(call) \
  if ((call) != SHEN_OK) return puts(shen_error_message()), 1

int main(int argc, char **argv) {
  double u[4][4], u_hat[4][4][2];
  shen_basis_spec spec;
  shen_basis *axes[2];
  shen_space *space;
  shen_array physical, spectral;
  int64_t start[2], count[2];

  MPI_Init(&argc, &argv);
  memset(&spec, 0, sizeof spec);
  spec.struct_size = sizeof spec;
  spec.n = 4;
  spec.family = SHEN_FAMILY_FOURIER;
  CHECK(shen_basis_create(&spec, &axes[0]));
  spec.family = SHEN_FAMILY_FOURIER_REAL;
  CHECK(shen_basis_create(&spec, &axes[1]));
  CHECK(shen_space_create(MPI_COMM_WORLD, 2, axes, NULL, &space));
  CHECK(shen_space_view(space, SHEN_PHYSICAL, SHEN_F64, SHEN_ROW_MAJOR, u, &physical));
  CHECK(shen_space_view(space, SHEN_SPECTRAL, SHEN_F64, SHEN_ROW_MAJOR, u_hat, &spectral));
  for (int i = 0; i < 4; i++) u[i][0] = 1, u[i][1] = 0, u[i][2] = -1, u[i][3] = 0;
  CHECK(shen_space_forward(space, &physical, NULL, &spectral));
  CHECK(shen_space_block(space, SHEN_SPECTRAL, start, count));
  MPI_Finalize();

  if (count[1] == 3) return puts("the space is not distributed"), 1;
  if (start[1] > 1 || start[1] + count[1] <= 1) return 0;
  return !(fabs(u_hat[0][1 - start[1]][0] - 0.5) < 1e-15);
}
