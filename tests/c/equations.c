// Forms with names, eigenproblems, integrators and files.

#include <stdio.h>

#include "support.h"

static shen_space *channel(int64_t n) {
  shen_basis *bases[] = {new_basis(SHEN_FAMILY_LEGENDRE, n, SHEN_BOUNDARY_DIRICHLET),
                         new_basis(SHEN_FAMILY_FOURIER_REAL, 8, 0)};
  shen_space *space = NULL;
  OK(shen_space_create(comm, 2, bases, NULL, &space));
  return space;
}

static double complex bump(const double x[], int field) {
  (void)field;
  return (1 - x[0] * x[0]) * cos(x[1]);
}

// div(grad(bump)) - 3 (2 + x) bump
static double complex source(const double x[], int field) {
  return -2 * cos(x[1]) - (7 + 3 * x[0]) * bump(x, field);
}

static void names_reach_the_form(shen_space *w) {
  const shen_array f = new_field(w, SHEN_PHYSICAL), f_hat = new_field(w, SHEN_SPECTRAL);
  const shen_array u_hat = new_field(w, SHEN_SPECTRAL);
  shen_basis *wall;
  const double *x;
  double values[20];
  OK(shen_basis_create_axis(w, 0, 0, &wall));
  OK(shen_basis_points(wall, &x, NULL));
  for (int j = 0; j < 20; j++) values[j] = 2 + x[j];
  const shen_form_options options = SHEN_INIT(
      shen_form_options, .parameter_count = 1, .parameters = &(shen_parameter){"rate", 1, 0},
      .profile_count = 1, .profiles = &(shen_profile){"mu", "x", 20, values}, .test_names = "phi",
      .trial_names = "t");
  const char *form = "inner(phi, div(grad(t)) - rate*mu*t)";
  shen_solver *solver;
  shen_operator *op;
  OK(shen_solver_create(w, form, &options, &solver));
  OK(shen_operator_create(w, w, form, &options, &op));
  OK(shen_solver_set_parameter(solver, "rate", 3, 0));
  OK(shen_operator_set_parameter(op, "rate", 3, 0));

  fill(w, &f, source);
  OK(shen_space_inner(w, &f, NULL, &f_hat));
  OK(shen_solver_solve(solver, &f_hat, &u_hat));
  SMALL(series_error(w, &u_hat, bump), 1e-13);
  shen_method method;
  int32_t iterations;
  OK(shen_solver_info(solver, &method, NULL, &iterations, NULL));
  CHECK(method >= SHEN_METHOD_BANDED && method <= SHEN_METHOD_DENSE && iterations == 0);
  FAILS(shen_solver_set_tolerance(solver, -1, 0), SHEN_ERROR_ARGUMENT, "tolerance is -1");
  OK(shen_operator_apply(op, &u_hat, &u_hat));
  SMALL(distance(&u_hat, &f_hat), 1e-12);

  // The same equation, with half the rate and twice the profile.
  const shen_array doubled = new_array(SHEN_F64, 1, (int64_t[]){20});
  for (int j = 0; j < 20; j++) ((double *)doubled.data)[j] = 2 * values[j];
  OK(shen_solver_set_parameter(solver, "rate", 1.5, 0));
  OK(shen_solver_set_profile(solver, "mu", &doubled));
  OK(shen_solver_solve(solver, &f_hat, &u_hat));
  SMALL(series_error(w, &u_hat, bump), 1e-13);
  FAILS(shen_solver_create(w, "inner(v, nu*u)", NULL, &solver), SHEN_ERROR_FORM, "column 10");
}

// With wavenumber k, -div(grad(u)) has the eigenvalues k^2 + (m pi/2)^2.
static void eigenvalues_are_known(shen_space *w) {
  const shen_array values = new_array(SHEN_COMPLEX_F64, 1, (int64_t[]){2});
  const shen_array functions = new_array(SHEN_COMPLEX_F64, 2, (int64_t[]){20, 2});
  const shen_form_options options = SHEN_INIT(shen_form_options, .parameter_count = 1,
                                              .parameters = &(shen_parameter){"c", 1, 0});
  shen_eigenproblem *problem;
  int64_t size, found;
  OK(shen_eigenproblem_create(w, "c*inner(grad(v), grad(u))", "inner(v, u)", &options, &problem));
  OK(shen_eigenproblem_set_parameter(problem, "c", 0, 1));
  OK(shen_eigenproblem_size(problem, &size));
  OK(shen_eigenproblem_solve(problem, SHEN_EIGEN_ORDER_SMALLEST_MAGNITUDE, 1, (double[]){0.5},
                             &values, &functions, &found));
  CHECK(size == 18 && found == 2);
  for (int m = 1; m <= 2; m++)
    SMALL(cabs(get(&values, m - 1) - I * (0.25 + m * m * PI * PI / 4)), 1e-11);
  // The first eigenfunction is even, and the second odd.
  SMALL(cabs(get(&functions, 0) - 1) + cabs(get(&functions, 1)) + cabs(get(&functions, 3) - 1),
        1e-12);

  // With 20 polynomials, only the lowest eigenfunctions are resolved to 8 digits.
  const shen_array all = new_array(SHEN_COMPLEX_F64, 1, &size);
  const shen_array tails = new_array(SHEN_F64, 1, &size);
  const shen_eigen_options resolved = SHEN_INIT(shen_eigen_options, .tolerance = 1e-8);
  const double k = 0.5;
  OK(shen_eigenproblem_solve_with(problem, &resolved, 1, &k, &all, NULL, &tails, &found));
  CHECK(found >= 2 && found < 6);
  for (int m = 1; m <= found; m++) {
    SMALL(cabs(get(&all, m - 1) - I * (0.25 + m * m * PI * PI / 4)), 1e-11);
    SMALL(cabs(get(&tails, m - 1)), 1e-8);
  }
}

// da/dt = rate a + b and db/dt = t, on one point whose mass is 2 pi.
static int32_t couple(const shen_stage *stage, void *code) {
  CHECK(stage->equations == 2 && stage->index >= 0 && stage->index < 4);
  if (elements(stage->states) > 0) {
    put(&stage->terms[0], 0, 2 * PI * get(&stage->states[1], 0));
    put(&stage->terms[1], 0, 2 * PI * stage->time);
  }
  return *(int32_t *)code;
}

static void integrators_advance_several_equations(shen_scheme scheme) {
  shen_basis *point = new_basis(SHEN_FAMILY_FOURIER, 1, 0);
  shen_space *w;
  OK(shen_space_create(comm, 1, &point, NULL, &w));
  const shen_form_options options = SHEN_INIT(shen_form_options, .parameter_count = 1,
                                              .parameters = &(shen_parameter){"rate", 0, 0});
  const shen_equation equations[] = {{w, "inner(v, u)", "rate*inner(v, u)", &options},
                                     {w, "inner(v, u)", "0", NULL}};
  const shen_array states[] = {new_field(w, SHEN_SPECTRAL), new_field(w, SHEN_SPECTRAL)};
  shen_integrator *integrator;
  OK(shen_integrator_create(scheme, 2, equations, &integrator));

  int32_t code = my_rank == ranks - 1 ? 7 : 0;
  FAILS(shen_integrator_step(integrator, 0, 1, couple, &code, 2, states), SHEN_ERROR_CALLBACK, "7");
  const int64_t owned = elements(states);
  for (int i = 0; i < 2 * owned; i++) put(&states[i], 0, 0);

  // Every scheme is exact for the cubic a = t^3/6.
  code = 0;
  OK(shen_integrator_step(integrator, 0, 1, couple, &code, 2, states));
  OK(shen_integrator_step(integrator, 1, 2, couple, &code, 2, states));
  if (owned) SMALL(cabs(get(&states[0], 0) - 4.5) + cabs(get(&states[1], 0) - 4.5), 1e-12);

  OK(shen_integrator_set_parameter(integrator, "rate", 0, 2));
  OK(shen_integrator_step_linear(integrator, 1e-3, 2, states));
  if (owned) SMALL(cabs(get(&states[0], 0) - 4.5 * cexp(2e-3 * I)), 1e-8);
}

static void files_keep_fields_and_attributes(shen_space *w) {
  const shen_array u = new_field(w, SHEN_PHYSICAL), u_hat = new_field(w, SHEN_SPECTRAL);
  const shen_attribute attribute = {"sums", 2, (double[]){0.1, -1e300}};
  char path[64], xdmf[64];
  snprintf(path, sizeof path, "field-%ld.npy", job);
  snprintf(xdmf, sizeof xdmf, "field-%ld.xdmf", job);
  fill(w, &u, bump);
  OK(shen_space_write(w, path, SHEN_PHYSICAL,
                      &SHEN_INIT(shen_write_options, .xdmf = 1, .field_names = "t"), &u));
  if (my_rank == 0) CHECK(remove(xdmf) == 0);
  OK(shen_space_forward(w, &u, NULL, &u_hat));
  OK(shen_space_write(
      w, path, SHEN_SPECTRAL,
      &SHEN_INIT(shen_write_options, .attribute_count = 1, .attributes = &attribute), &u_hat));
  FAILS(shen_space_write(w, "missing/field.npy", SHEN_PHYSICAL, NULL, &u), SHEN_ERROR_FILE,
        "missing");

  shen_space *finer = channel(24);
  shen_file_info *info;
  int64_t shape[2], count;
  shen_element element;
  const double *sums;
  OK(shen_file_info_create(finer, path, &info));
  OK(shen_file_info_shape(info, 2, shape, &count));
  OK(shen_file_info_element(info, &element));
  CHECK(count == 2 && shape[0] == 20 && shape[1] == 5 && element == SHEN_COMPLEX_F64);
  OK(shen_file_info_attribute(info, "sums", &sums, &count));
  CHECK(count == 2 && sums[0] == 0.1 && sums[1] == -1e300);
  FAILS(shen_file_info_attribute(info, "time", &sums, NULL), SHEN_ERROR_FILE, "no attribute");

  const shen_array fine_hat = new_field(finer, SHEN_SPECTRAL);
  FAILS(shen_space_read(finer, path, SHEN_SPECTRAL, NULL, &fine_hat), SHEN_ERROR_FILE, path);
  OK(shen_space_read(finer, path, SHEN_SPECTRAL, &SHEN_INIT(shen_read_options, .resize = 1),
                     &fine_hat));
  SMALL(series_error(finer, &fine_hat, bump), 1e-14);
  if (my_rank == 0) CHECK(remove(path) == 0);
}

int main(void) {
  start_test();
  shen_space *w = channel(20);
  names_reach_the_form(w);
  eigenvalues_are_known(w);
  for (shen_scheme scheme = SHEN_SCHEME_RK4; scheme <= SHEN_SCHEME_ETDRK4; scheme++) {
    integrators_advance_several_equations(scheme);
  }
  files_keep_fields_and_attributes(w);
  return finish_test();
}
