// Handles in OpenMP threads.

#include <omp.h>
#include <stdio.h>
#include <string.h>

#include "support.h"

enum { THREADS = 4, LINES = 200, N = 24 };

// u = sin(pi x) solves u'' - k^2 u = -(pi^2 + k^2) u.
static void solve_line(shen_basis *basis, shen_line_solver *solver, int k) {
  double values[N], coefficients[] = {1, -k * k};
  const double *x;
  shen_array u, ab;
  OK(shen_basis_points(basis, &x, NULL));
  for (int j = 0; j < N; j++) values[j] = -(PI * PI + k * k) * sin(PI * x[j]);
  OK(shen_array_dense(SHEN_F64, SHEN_ROW_MAJOR, 1, (int64_t[]){N}, values, &u));
  OK(shen_array_dense(SHEN_F64, SHEN_ROW_MAJOR, 1, (int64_t[]){2}, coefficients, &ab));
  OK(shen_basis_inner(basis, 0, &u, NULL, &u));
  OK(shen_line_solver_solve(solver, 0, &ab, &u, NULL, &u));
  OK(shen_basis_backward(basis, 0, &u, &u));
  for (int j = 0; j < N; j++) SMALL(fabs(values[j] - sin(PI * x[j])), 1e-13);
}

static void handles_are_shared_made_and_destroyed(void) {
  shen_basis *shared = new_basis(SHEN_FAMILY_CHEBYSHEV, N, SHEN_BOUNDARY_DIRICHLET);
  shen_line_solver *shared_solver;
  OK(shen_line_solver_create_helmholtz(shared, SHEN_RIGHT_SIDE_GALERKIN, &shared_solver));
#pragma omp parallel for num_threads(THREADS) schedule(dynamic)
  for (int k = 0; k < LINES; k++) {
    solve_line(shared, shared_solver, k);
    shen_basis *own = new_basis(SHEN_FAMILY_LEGENDRE, N, SHEN_BOUNDARY_DIRICHLET);
    shen_line_solver *own_solver;
    OK(shen_line_solver_create_helmholtz(own, SHEN_RIGHT_SIDE_GALERKIN, &own_solver));
    solve_line(own, own_solver, k);
    OK(shen_basis_destroy(own));
    OK(shen_line_solver_destroy(own_solver));
  }
}

static void each_thread_has_its_message(void) {
#pragma omp parallel num_threads(THREADS)
  {
    const int n = -1 - omp_get_thread_num();
    shen_basis *basis;
    char expected[32];
    snprintf(expected, sizeof expected, "n is %d;", n);
    const shen_status status = shen_basis_create(
        &SHEN_INIT(shen_basis_spec, .family = SHEN_FAMILY_FOURIER, .n = n), &basis);
#pragma omp barrier
    FAILS(status, SHEN_ERROR_ARGUMENT, expected);
  }
}

static shen_space *space;
static shen_array u, u_hat;

// While the product holds the work memory, a second thread tries a transform.
static int32_t intrude(const shen_points *points, void *refused) {
#pragma omp parallel num_threads(2)
  if (omp_get_thread_num() == 1) {
    *(int *)refused = shen_space_backward(space, &u_hat, &u) == SHEN_ERROR_BUSY;
  }
  memset(points->output, 0, (size_t)points->count * sizeof(double));
  return 0;
}

static void a_second_thread_finds_a_space_busy(void) {
  shen_basis *basis = new_basis(SHEN_FAMILY_FOURIER_REAL, 8, 0);
  int refused = 0;
  OK(shen_space_create_serial(1, &basis, NULL, &space));
  u = new_field(space, SHEN_PHYSICAL);
  u_hat = new_field(space, SHEN_SPECTRAL);
  OK(shen_space_product(space, space, SHEN_PROJECTION_FORWARD, intrude, &refused, &u_hat, &u_hat));
  CHECK(refused);
  OK(shen_space_backward(space, &u_hat, &u));
}

int main(void) {
  omp_set_dynamic(0);
  handles_are_shared_made_and_destroyed();
  each_thread_has_its_message();
  a_second_thread_finds_a_space_busy();
  return 0;
}
