/* Poisson's equation, between walls at x = -1 and 1, and periodic in y and z:
 *
 *     lap u = f,    u = 0 on the walls,
 *
 * in one, two or three dimensions, with the f of a known u.
 */
#include <math.h>
#include <shen.h>
#include <stdlib.h>

#include "program.h"

typedef struct {
  double u, f;
} solution;

static solution exact(int dimensions, double x, double y, double z) {
  double wall = 1 - x * x;
  if (dimensions == 1) {
    double s = sin(PI * x);
    return (solution){wall * s, -2 * s - 4 * PI * x * cos(PI * x) - PI * PI * wall * s};
  }
  double a = sin(2 * x), b = cos(4 * y), c = dimensions == 3 ? sin(y + 4 * z) : 0;
  return (solution){wall * (a + b + c),
                    -2 * (a + b + c) - 8 * x * cos(2 * x) - wall * (4 * a + 16 * b + 17 * c)};
}

int main(int argc, char **argv) {
  flag flags[] = {
      {"n", "32,33,34", "1 to 3 sizes, wall axis first"}, FAMILY_FLAG, QUADRATURE_FLAG, {0}};
  start(argc, argv, "Solves Poisson's equation with a manufactured solution.", flags);
  int64_t n[3];
  int dimensions = flag_sizes("n", 1, 3, n);

  /* The space: a wall basis times Fourier bases, of which the last is real. */
  shen_basis *axes[3];
  check(shen_basis_create(
      &SHEN_INIT(shen_basis_spec, .family = flag_family(), .n = n[0],
                 .quadrature = flag_quadrature(), .boundary = SHEN_BOUNDARY_DIRICHLET),
      &axes[0]));
  for (int axis = 1; axis < dimensions; axis++) {
    int32_t family = axis == dimensions - 1 ? SHEN_FAMILY_FOURIER_REAL : SHEN_FAMILY_FOURIER;
    check(shen_basis_create(&SHEN_INIT(shen_basis_spec, .family = family, .n = n[axis]),
                            &axes[axis]));
  }
  shen_space *space;
  shen_solver *poisson;
  check(shen_space_create(MPI_COMM_WORLD, dimensions, axes, NULL, &space));
  check(shen_solver_create(space, "inner(v, div(grad(u)))", NULL, &poisson));

  /* This rank's points. An axis that the problem lacks has one point. */
  const double origin = 0, *x[3] = {&origin, &origin, &origin};
  int64_t count[3] = {1, 1, 1};
  for (int axis = 0; axis < dimensions; axis++)
    check(shen_space_points(space, axis, &x[axis], &count[axis]));

  shen_array u = allocate_field(space, SHEN_PHYSICAL), u_hat = allocate_field(space, SHEN_SPECTRAL);
  double *value = u.data;
  for (int64_t i = 0; i < count[0]; i++)
    for (int64_t j = 0; j < count[1]; j++)
      for (int64_t k = 0; k < count[2]; k++)
        *value++ = exact(dimensions, x[0][i], x[1][j], x[2][k]).f;

  check(shen_space_inner(space, &u, NULL, &u_hat));
  check(shen_solver_solve(poisson, &u_hat, &u_hat));
  check(shen_space_backward(space, &u_hat, &u));

  double error = 0;
  value = u.data;
  for (int64_t i = 0; i < count[0]; i++)
    for (int64_t j = 0; j < count[1]; j++)
      for (int64_t k = 0; k < count[2]; k++)
        error = larger(error, fabs(*value++ - exact(dimensions, x[0][i], x[1][j], x[2][k]).u));
  say("simd = %s\n", shen_simd_level());
  report("max_error", largest(error));

  free(u.data);
  free(u_hat.data);
  shen_solver_destroy(poisson);
  shen_space_destroy(space);
  for (int axis = 0; axis < dimensions; axis++) shen_basis_destroy(axes[axis]);
  MPI_Finalize();
}
