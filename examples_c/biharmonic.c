/* The biharmonic equation, between walls at x = -1 and 1, and periodic in y and z:
 *
 *     lap lap u = f,    u = du/dx = 0 on the walls,
 *
 * with the f of u = (1 - x^2)^2 (sin 2x + cos 4y + sin(y + 4z)).
 */
#include <math.h>
#include <shen.h>
#include <stdlib.h>

#include "program.h"

static double exact_u(double x, double y, double z) {
  return pow(1 - x * x, 2) * (sin(2 * x) + cos(4 * y) + sin(y + 4 * z));
}

static double exact_f(double x, double y, double z) {
  /* (1 - x^2)^2 and its derivatives */
  double g = pow(1 - x * x, 2), g1 = 4 * x * (x * x - 1), g2 = 12 * x * x - 4, g3 = 24 * x, g4 = 24;
  return (g4 - 24 * g2 + 16 * g) * sin(2 * x) + (8 * g3 - 32 * g1) * cos(2 * x) +
         (g4 - 32 * g2 + 256 * g) * cos(4 * y) + (g4 - 34 * g2 + 289 * g) * sin(y + 4 * z);
}

int main(int argc, char **argv) {
  flag flags[] = {{"n", "32,33,34", "sizes, wall axis first"}, FAMILY_FLAG, QUADRATURE_FLAG, {0}};
  start(argc, argv, "Solves the biharmonic equation with a manufactured solution.", flags);
  int64_t n[3];
  flag_sizes("n", 3, 3, n);

  shen_basis_spec specs[] = {
      SHEN_INIT(shen_basis_spec, .family = flag_family(), .n = n[0],
                .quadrature = flag_quadrature(), .boundary = SHEN_BOUNDARY_CLAMPED),
      SHEN_INIT(shen_basis_spec, .family = SHEN_FAMILY_FOURIER, .n = n[1]),
      SHEN_INIT(shen_basis_spec, .family = SHEN_FAMILY_FOURIER_REAL, .n = n[2])};
  shen_basis *axes[3];
  for (int axis = 0; axis < 3; axis++) check(shen_basis_create(&specs[axis], &axes[axis]));
  shen_space *space;
  shen_solver *biharmonic;
  check(shen_space_create(MPI_COMM_WORLD, 3, axes, NULL, &space));
  check(shen_solver_create(space, "inner(v, div(grad(div(grad(u)))))", NULL, &biharmonic));

  const double *x, *y, *z; /* this rank's points */
  int64_t nx, ny, nz;
  check(shen_space_points(space, 0, &x, &nx));
  check(shen_space_points(space, 1, &y, &ny));
  check(shen_space_points(space, 2, &z, &nz));

  shen_array u = allocate_field(space, SHEN_PHYSICAL), u_hat = allocate_field(space, SHEN_SPECTRAL);
  double *value = u.data;
  for (int64_t i = 0; i < nx; i++)
    for (int64_t j = 0; j < ny; j++)
      for (int64_t k = 0; k < nz; k++) *value++ = exact_f(x[i], y[j], z[k]);

  check(shen_space_inner(space, &u, NULL, &u_hat));
  check(shen_solver_solve(biharmonic, &u_hat, &u_hat));
  check(shen_space_backward(space, &u_hat, &u));

  double error = 0;
  value = u.data;
  for (int64_t i = 0; i < nx; i++)
    for (int64_t j = 0; j < ny; j++)
      for (int64_t k = 0; k < nz; k++)
        error = larger(error, fabs(*value++ - exact_u(x[i], y[j], z[k])));
  say("simd = %s\n", shen_simd_level());
  report("max_error", largest(error));

  free(u.data);
  free(u_hat.data);
  shen_solver_destroy(biharmonic);
  shen_space_destroy(space);
  for (int axis = 0; axis < 3; axis++) shen_basis_destroy(axes[axis]);
  MPI_Finalize();
}
