// Problems as text, against exact solutions.

#include "support.h"

// A wall axis x on [-1, 1], and a periodic y.
static shen_space *new_grid(void) {
  shen_basis *bases[] = {new_basis(SHEN_FAMILY_LEGENDRE, 20, 0),
                         new_basis(SHEN_FAMILY_FOURIER_REAL, 8, 0)};
  shen_space *grid;
  OK(shen_space_create(comm, 2, bases, NULL, &grid));
  OK(shen_basis_destroy(bases[0]));
  OK(shen_basis_destroy(bases[1]));
  return grid;
}

static shen_array new_state(shen_problem *problem) {
  shen_space *space;
  OK(shen_problem_space(problem, &space));
  const shen_array state = new_field(space, SHEN_SPECTRAL);
  OK(shen_space_destroy(space));
  return state;
}

static double complex hump(const double x[], int field) {
  (void)field;
  return cos(PI * x[0] / 2) * (1 + sin(x[1]));
}

static void a_steady_problem_takes_an_array(shen_space *grid) {
  shen_problem *problem;
  OK(shen_problem_create(grid, "u", "-Dx(u, x, 2) = a*source", "u = 0 at x = -1\nu = 0 at x = 1;",
                         &SHEN_INIT(shen_problem_options, .arrays = "source", .parameter_count = 1,
                                    .parameters = &(shen_parameter){"a", 1, 0}),
                         &problem));
  int32_t is_steady;
  OK(shen_problem_is_steady(problem, &is_steady));
  CHECK(is_steady == 1);
  const shen_array state = new_state(problem), values = new_field(grid, SHEN_PHYSICAL);
  fill(grid, &values, hump);
  OK(shen_problem_set_array(problem, "source", &values));
  OK(shen_problem_set_parameter(problem, "a", PI * PI / 2, 0));
  OK(shen_problem_solve(problem, &state));
  const shen_array half = new_field(grid, SHEN_PHYSICAL);
  OK(shen_problem_evaluate(problem, "u/2", 0, &state, &half));
  SMALL(error_from(grid, &half, hump), 1e-13);

  const shen_array profile = new_array(SHEN_F64, 1, (int64_t[]){20});
  OK(shen_problem_add_profile(problem, "u - 2*cos(pi*x/2) + 1", 0.25, 0, &state, &profile));
  OK(shen_problem_add_profile(problem, "t", 0.5, 3, &state, &profile));
  for (int point = 0; point < 20; point++) SMALL(cabs(get(&profile, point) - 1.75), 1e-13);
  OK(shen_problem_destroy(problem));
}

// The error at t = 0.25 of a solution of du/dt = lap u + u^2 + f.
static double error_after(shen_space *grid, shen_scheme scheme, int steps) {
  shen_problem *problem;
  OK(shen_problem_create(grid, "u", "dt(u) - lap(u) = u^2 - exact^2 + (2 + pi^2/4)*exact",
                         "u = 0 at x = -1; u = 0 at x = 1",
                         &SHEN_INIT(shen_problem_options, .scheme = scheme,
                                    .definitions = "wave = sin(y); exact = exp(t)*cos(pi*x/2)*wave"),
                         &problem));
  const shen_array state = new_state(problem);
  double time = 0, error;
  OK(shen_problem_start(problem, "u = exact", time, &state));
  shen_progress progress = {.struct_size = sizeof progress};
  OK(shen_problem_advance(problem, &time, 1, 1.0 / steps,
                          &SHEN_INIT(shen_advance_options, .max_steps = 3), &state, &progress));
  CHECK(progress.steps == 3 && progress.dt == 1.0 / steps && time == 3.0 / steps);
  OK(shen_problem_advance(problem, &time, 0.25, 1.0 / steps, NULL, &state, NULL));
  CHECK(time == 0.25);
  OK(shen_problem_measure(problem, "max(abs(u - exact))", time, &state, &error));
  OK(shen_problem_destroy(problem));
  return error;
}

static void a_linearised_problem_has_its_eigenvalue(shen_space *grid) {
  shen_problem *problem;
  OK(shen_problem_create(grid, "u", "dt(u) - lap(u) = u^3 - 8", "u = 2 at x = -1; u = 2 at x = 1",
                         NULL, &problem));
  const shen_array state = new_state(problem);
  const shen_array lambda = new_array(SHEN_COMPLEX_F64, 1, (int64_t[]){1});
  OK(shen_problem_start(problem, "u = 2", 0, &state));
  shen_eigenproblem *linear;
  OK(shen_problem_linearise(problem, 0, &state, &linear));
  OK(shen_eigenproblem_solve(linear, SHEN_EIGEN_ORDER_LARGEST_REAL, 1, (double[]){3}, &lambda, NULL,
                             NULL));
  SMALL(cabs(get(&lambda, 0) - (12 - 9 - PI * PI / 4)), 1e-11);
  OK(shen_eigenproblem_destroy(linear));

  double time = 0;
  OK(shen_problem_start(problem, "u = 2 + 50*(1 - x^2)", time, &state));
  FAILS(shen_problem_advance(problem, &time, 10, 0.1, NULL, &state, NULL), SHEN_ERROR_NOT_FINITE,
        "u is not finite");
  CHECK(time == 0);
  OK(shen_problem_destroy(problem));
}

int main(void) {
  start_test();
  shen_space *grid = new_grid();
  a_steady_problem_takes_an_array(grid);
  SMALL(fabs(log2(error_after(grid, SHEN_SCHEME_IMEX2, 64) /
                  error_after(grid, SHEN_SCHEME_IMEX2, 128)) - 2), 0.1);
  SMALL(fabs(log2(error_after(grid, 0, 64) / error_after(grid, 0, 128)) - 3), 0.15);
  a_linearised_problem_has_its_eigenvalue(grid);

  shen_problem *problem;
  FAILS(shen_problem_create(grid, "u: tensor", "u = 0", NULL, NULL, &problem), SHEN_ERROR_ARGUMENT,
        "u: the kind is \"tensor\"");
  FAILS(shen_problem_create(grid, "u", "u = 0", NULL,
                            &SHEN_INIT(shen_problem_options, .definitions = "a = 1; b"), &problem),
        SHEN_ERROR_ARGUMENT, "a definition is \"b\"");
  OK(shen_space_destroy(grid));
  return finish_test();
}
