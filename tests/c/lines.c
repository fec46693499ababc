// Bases, matrices and line solvers, which need no MPI.

#include <string.h>

#include "support.h"

// u(a), u'(a), u(b), u'(b) of a series of Chebyshev polynomials on [0, 4].
static void check_walls(const double plain[], int n, const double expected[]) {
  double found[4] = {0};
  for (int k = 0; k < n; k++) {
    const double sign = k % 2 ? -1 : 1, slope = k * k / 2.0;
    found[0] += sign * plain[k];
    found[1] -= sign * slope * plain[k];
    found[2] += plain[k];
    found[3] += slope * plain[k];
  }
  for (int i = 0; i < 4; i++) SMALL(fabs(found[i] - expected[i]), 1e-11);
}

static void wall_values_keep_their_order(void) {
  const shen_basis_spec spec = SHEN_INIT(shen_basis_spec, .family = SHEN_FAMILY_CHEBYSHEV, .n = 10,
                                         .domain = {0, 4}, .boundary = SHEN_BOUNDARY_CLAMPED,
                                         .wall_value_count = 4, .wall_values = {1, 2, 3, 4});
  const shen_array u = new_array(SHEN_F64, 1, &spec.n), u_hat = new_array(SHEN_F64, 1, &spec.n);
  const shen_array walls = new_array(SHEN_F64, 1, (int64_t[]){4});
  shen_basis *basis;
  OK(shen_basis_create(&spec, &basis));
  for (int i = 0; i < 4; i++) put(&walls, i, 5 + i);

  OK(shen_basis_forward(basis, 0, &u, NULL, &u_hat));
  for (int i = 0; i < 4; i++) CHECK(get(&u_hat, 6 + i) == 1 + i);
  OK(shen_basis_to_plain(basis, 0, &u_hat, &u_hat));
  check_walls(u_hat.data, 10, spec.wall_values);

  OK(shen_basis_forward(basis, 0, &u, &walls, &u_hat));
  OK(shen_basis_to_plain(basis, 0, &u_hat, &u_hat));
  check_walls(u_hat.data, 10, walls.data);
  OK(shen_basis_from_plain(basis, 0, &u_hat, &u_hat));
  for (int i = 0; i < 4; i++) SMALL(cabs(get(&u_hat, 6 + i) - (5 + i)), 1e-11);
}

static void a_basis_describes_itself(void) {
  const shen_basis_spec spec = SHEN_INIT(
      shen_basis_spec, .family = SHEN_FAMILY_LEGENDRE, .n = 10, .points = 15, .retained = 9,
      .quadrature = SHEN_QUADRATURE_LOBATTO, .has_domain = 1, .domain = {0, 3},
      .condition_count = 1, .conditions = {{SHEN_WALL_UPPER, {1, 2, 0, 0}}}, .wall_value_count = 1,
      .wall_values = {7});
  shen_basis_spec found = SHEN_INIT(shen_basis_spec, .n = 0);
  shen_basis *basis;
  int64_t physical, spectral, dimension, count;
  const double *x, *weights;
  OK(shen_basis_create(&spec, &basis));
  OK(shen_basis_describe(basis, &found));
  CHECK(found.family == spec.family && found.n == 10 && found.points == 15 && found.retained == 9);
  CHECK(found.quadrature == spec.quadrature && found.domain[1] == 3 && found.wall_values[0] == 7);
  CHECK(found.condition_count == 1 && found.conditions[0].wall == SHEN_WALL_UPPER);
  CHECK(found.conditions[0].weights[1] == 2);

  OK(shen_basis_size(basis, SHEN_PHYSICAL, &physical));
  OK(shen_basis_size(basis, SHEN_SPECTRAL, &spectral));
  OK(shen_basis_dimension(basis, &dimension));
  OK(shen_basis_points(basis, &x, &count));
  OK(shen_basis_weights(basis, &weights, NULL));
  CHECK(physical == 15 && spectral == 10 && dimension == 8 && count == 15 && x[0] == 3);
  double integral = 0;
  for (int j = 0; j < 15; j++) integral += weights[j] * x[j] * x[j];
  SMALL(fabs(integral - 9), 1e-13);
}

// An older caller's struct is shorter, and what lies after it is not the library's to touch.
static void an_older_struct_gets_defaults(void) {
  shen_basis_spec spec;
  memset(&spec, 0x5a, sizeof spec);
  spec.struct_size = offsetof(shen_basis_spec, quadrature);
  spec.n = 6, spec.family = SHEN_FAMILY_CHEBYSHEV, spec.boundary = SHEN_BOUNDARY_NONE;
  shen_basis *basis;
  const double *x;
  OK(shen_basis_create(&spec, &basis));
  OK(shen_basis_points(basis, &x, NULL));
  SMALL(fabs(x[0] - cos(PI / 12)), 1e-15);
  spec.n = 0;
  OK(shen_basis_describe(basis, &spec));
  CHECK(spec.n == 6 && spec.quadrature == 0x5a5a5a5a);
}

static void conventions_reach_the_transform(void) {
  const struct {
    shen_scaling scaling;
    double mean;
  } cases[] = {{SHEN_SCALING_FORWARD, 1}, {SHEN_SCALING_BACKWARD, 4}, {SHEN_SCALING_SYMMETRIC, 2}};
  const shen_array u = new_array(SHEN_F64, 1, (int64_t[]){4});
  const shen_array u_hat = new_array(SHEN_COMPLEX_F64, 1, (int64_t[]){2});
  shen_basis *basis;
  for (int j = 0; j < 4; j++) put(&u, j, 1);
  for (int i = 0; i < 3; i++) {
    OK(shen_basis_create(&SHEN_INIT(shen_basis_spec, .family = SHEN_FAMILY_FOURIER_REAL, .n = 4,
                                    .scaling = cases[i].scaling, .nyquist = SHEN_NYQUIST_OMIT),
                         &basis));
    OK(shen_basis_forward(basis, 0, &u, NULL, &u_hat));
    SMALL(cabs(get(&u_hat, 0) - cases[i].mean), 1e-15);
  }

  // The derivative of T0/2 + T1 + T2 + T3 is 4 + 4 T1 + 6 T2, which is stored as 8, 4, 6.
  OK(shen_basis_create(
      &SHEN_INIT(shen_basis_spec, .family = SHEN_FAMILY_CHEBYSHEV, .n = 4, .doubled_zeroth = 1),
      &basis));
  OK(shen_basis_differentiate(basis, 0, 1, &u, &u));
  CHECK(get(&u, 0) == 8 && get(&u, 1) == 4 && get(&u, 2) == 6 && get(&u, 3) == 0);
}

static void matrices_combine_and_export(void) {
  shen_basis *basis = new_basis(SHEN_FAMILY_LEGENDRE, 5, SHEN_BOUNDARY_DIRICHLET);
  shen_matrix *stiffness, *shift, *scaled, *sum;
  int64_t shape[2], nonzeros, row_starts[4], columns[5];
  int32_t is_complex;
  OK(shen_matrix_create_galerkin(basis, 1, basis, 1, &stiffness));
  OK(shen_matrix_create_diagonals(3, 3, 1, &(shen_diagonal){1, 2, (double[]){1, 2}}, &shift));
  OK(shen_matrix_create_scaled(shift, 0, 3, &scaled));
  OK(shen_matrix_create_sum(stiffness, scaled, &sum));
  OK(shen_matrix_shape(sum, shape));
  OK(shen_matrix_is_complex(sum, &is_complex));
  OK(shen_matrix_nonzeros(sum, &nonzeros));
  CHECK(shape[0] == 3 && shape[1] == 3 && is_complex == 1 && nonzeros == 5);

  // The stiffness matrix has 4k + 6 on its diagonal.
  const shen_array values = new_array(SHEN_COMPLEX_F64, 1, &nonzeros);
  const double complex expected[] = {6, 3 * I, 10, 6 * I, 14};
  OK(shen_matrix_to_csr(sum, row_starts, columns, &values));
  CHECK(memcmp(row_starts, (int64_t[]){0, 2, 4, 5}, sizeof row_starts) == 0);
  CHECK(memcmp(columns, (int64_t[]){0, 1, 1, 2, 2}, sizeof columns) == 0);
  for (int i = 0; i < 5; i++) SMALL(cabs(get(&values, i) - expected[i]), 1e-14);

  const shen_array b = new_array(SHEN_F64, 1, shape);
  FAILS(shen_matrix_solve(shift, 0, &b, &b), SHEN_ERROR_SINGULAR, "singular");
}

// u = 1 - x^2 = (T0 - T2)/2 solves u'' - k^2 u = -2 - k^2 u, with another k in each line.
static void lines_have_their_own_coefficients(void) {
  shen_line_solver *solver;
  shen_basis *basis = new_basis(SHEN_FAMILY_CHEBYSHEV, 8, SHEN_BOUNDARY_DIRICHLET);
  const shen_array u = new_array(SHEN_F64, 2, (int64_t[]){3, 8});
  const shen_array coefficients = new_array(SHEN_F64, 2, (int64_t[]){3, 2});
  for (int k = 0; k < 3; k++) {
    put(&coefficients, 2 * k, 1);
    put(&coefficients, 2 * k + 1, -k * k);
    put(&u, 8 * k, -2 - k * k / 2.0);
    put(&u, 8 * k + 2, k * k / 2.0);
  }
  OK(shen_line_solver_create_helmholtz(basis, SHEN_RIGHT_SIDE_PLAIN, &solver));
  OK(shen_basis_destroy(basis));
  OK(shen_line_solver_solve(solver, 1, &coefficients, &u, NULL, &u));
  for (int i = 0; i < 24; i++)
    SMALL(cabs(get(&u, i) - (i % 8 == 0 ? 0.5 : i % 8 == 2 ? -0.5 : 0)), 1e-14);
}

static void messages_name_the_cause(void) {
  shen_basis *basis = NULL;
  shen_basis_spec spec = SHEN_INIT(shen_basis_spec, .family = SHEN_FAMILY_CHEBYSHEV, .n = 2);
  spec.boundary = SHEN_QUADRATURE_LOBATTO;
  FAILS(shen_basis_create(&spec, &basis), SHEN_ERROR_ARGUMENT,
        "shen_basis_create: boundary is 41; expected one of SHEN_BOUNDARY_NONE, ");
  spec.boundary = SHEN_BOUNDARY_DIRICHLET;
  FAILS(shen_basis_create(&spec, &basis), SHEN_ERROR_ARGUMENT, "too few points");
  spec.n = 8, spec.has_domain = 1;
  FAILS(shen_basis_create(&spec, &basis), SHEN_ERROR_ARGUMENT, "the domain is [0, 0]");
  spec.has_domain = 0, spec.wall_values[0] = 1;
  FAILS(shen_basis_create(&spec, &basis), SHEN_ERROR_ARGUMENT, "wall_value_count is 0, but");
  spec.wall_values[0] = 0, spec.conditions[0].wall = SHEN_WALL_LOWER;
  FAILS(shen_basis_create(&spec, &basis), SHEN_ERROR_ARGUMENT, "condition_count is 0, but");
  CHECK(basis == NULL);

  basis = new_basis(SHEN_FAMILY_CHEBYSHEV, 8, 0);
  const shen_array u = new_array(SHEN_F64, 1, (int64_t[]){9});
  shen_array first, second;
  OK(shen_array_slice(&u, 0, 0, 8, &first));
  OK(shen_array_slice(&u, 0, 1, 8, &second));
  FAILS(shen_basis_backward(basis, 0, &first, &u), SHEN_ERROR_ARRAY,
        "output has shape [9]; expected [8]");
  FAILS(shen_basis_backward(basis, 0, &first, &second), SHEN_ERROR_ARRAY, "overlap");
  FAILS(shen_matrix_destroy((shen_matrix *)basis), SHEN_ERROR_HANDLE,
        "matrix is a shen_basis; expected a shen_matrix");
  OK(shen_basis_destroy(basis));
  FAILS(shen_basis_destroy(basis), SHEN_ERROR_HANDLE, "a destroyed handle");
}

#define TEXT(number) #number
#define VERSION(major, minor, patch) TEXT(major) "." TEXT(minor) "." TEXT(patch)

int main(void) {
  CHECK(
      !strcmp(shen_version(), VERSION(SHEN_VERSION_MAJOR, SHEN_VERSION_MINOR, SHEN_VERSION_PATCH)));
  CHECK(shen_simd_level()[0] && strstr("avx512 avx2 neon baseline", shen_simd_level()));
  wall_values_keep_their_order();
  a_basis_describes_itself();
  an_older_struct_gets_defaults();
  conventions_reach_the_transform();
  matrices_combine_and_export();
  lines_have_their_own_coefficients();
  messages_name_the_cause();
  return 0;
}
