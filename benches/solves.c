/* The cases that solve or plan. A solver must recover the coefficients that the operator got. */
#include "problem.h"
#include "program.h"

static problem run;
static shen_space *space;
static shen_solver *direct, *from_form;
static array right_side, solution;

/* Random coefficients that fall off as a smooth function's do. The context counts the free ones. */
static double complex test_modes(const void *context, const int64_t *index) {
  if (index[WALL] >= *(const int64_t *)context) return 0;
  return (noise(index, 0) + I * noise(index, 1)) / ((1.0 + index[WALL]) * (1.0 + index[WALL]));
}

/* The coefficient is set anew, as a new time step would, so no factors can carry over. */
static const double implicit = -1e-3;

static void solve(shen_solver *solver) {
  static int calls;
  check(shen_solver_set_parameter(solver, "a", implicit * (1 + 1e-15 * (++calls % 3)), 0));
  check(shen_solver_solve(solver, &right_side.view, &solution.view));
}

static void run_direct(void) { solve(direct); }
static void run_form(void) { solve(from_form); }

static contest one_wall(const problem *p, const char *form, int64_t free_modes) {
  shen_parameter a = {"a", implicit, 0};
  shen_form_options options = SHEN_INIT(shen_form_options, .parameter_count = 1, .parameters = &a);
  shen_operator *operator;
  check(shen_operator_create(space, space, form, &options, &operator));
  check(shen_solver_create(space, form, &options, &from_form));

  array known = create_array(p, space, SHEN_SPECTRAL, 1);
  right_side = create_array(p, space, SHEN_SPECTRAL, 1);
  solution = create_array(p, space, SHEN_SPECTRAL, 1);
  field_fill(&known.field, (formula){test_modes, &free_modes}, NULL);
  check(shen_operator_apply(operator, &known.view, &right_side.view));

  contest c = {.shen = run_direct, .field_bytes = physical_bytes(p, space)};
  if (flag_choice("solver", "direct|form")) {
    c.shen = run_form, c.peer = run_direct, c.peer_name = "shen, direct solver";
    c.peer();
  }
  c.shen();
  require_agreement("difference", field_fingerprint(&known.field, NULL),
                    field_fingerprint(&solution.field, NULL), p->layout.single);
  return c;
}

contest helmholtz_case(const problem *p) {
  space = create_space(p, wall_spec(p, SHEN_FAMILY_CHEBYSHEV, SHEN_BOUNDARY_DIRICHLET));
  check(shen_solver_create_helmholtz(space, implicit, 1, &direct));
  return one_wall(p, "inner(v, a*div(grad(u)) + u)", p->n[WALL] - 2);
}

contest biharmonic_case(const problem *p) {
  space = create_space(p, wall_spec(p, SHEN_FAMILY_CHEBYSHEV, SHEN_BOUNDARY_CLAMPED));
  check(shen_solver_create_biharmonic(space, implicit, 1, 0, &direct));
  return one_wall(p, "inner(v, a*div(grad(div(grad(u)))) + div(grad(u)))", p->n[WALL] - 4);
}

static shen_array values, modes, loads, answer;

static void run_poisson(void) { check(shen_solver_solve(direct, &loads, &answer)); }

static void run_transforms(void) {
  check(shen_space_forward(space, &values, NULL, &modes));
  check(shen_space_backward(space, &modes, &values));
}

static fingerprint fingerprint_2d(const shen_array *a) {
  field f = {.re = a->data,
             .count = {a->shape[0], a->shape[1], 1, 1},
             .stride = {a->strides[0], a->strides[1]}};
  return field_fingerprint(&f, NULL);
}

/* Poisson's equation in a square, against a forward and a backward transform of the same grid. */
contest two_walls_case(const problem *p) {
  if (p->layout.single || p->layout.ghosts) fail("two_walls runs on plain arrays of doubles only");
  shen_basis *axes[2];
  for (int axis = 0; axis < 2; axis++)
    check(shen_basis_create(&SHEN_INIT(shen_basis_spec, .family = SHEN_FAMILY_CHEBYSHEV,
                                       .n = p->n[axis], .boundary = SHEN_BOUNDARY_DIRICHLET),
                            &axes[axis]));
  check(shen_space_create(MPI_COMM_WORLD, 2, axes,
                          &SHEN_INIT(shen_space_options, .threads = p->threads), &space));
  shen_operator *laplacian;
  check(shen_operator_create(space, space, "inner(v, div(grad(u)))", NULL, &laplacian));
  check(shen_solver_create_helmholtz(space, 1, 0, &direct));

  values = allocate_field(space, SHEN_PHYSICAL), modes = allocate_field(space, SHEN_SPECTRAL);
  loads = allocate_field(space, SHEN_SPECTRAL), answer = allocate_field(space, SHEN_SPECTRAL);
  for (int64_t i = 0; i < values.shape[0] * values.shape[1]; i++)
    ((double *)values.data)[i] = noise((int64_t[INDICES]){i}, 0);
  run_transforms();
  check(shen_operator_apply(laplacian, &modes, &loads));
  run_poisson();
  require_agreement("difference", fingerprint_2d(&modes), fingerprint_2d(&answer), false);
  return (contest){run_poisson, run_transforms, "shen, forward + backward",
                   physical_bytes(p, space), NULL};
}

/* Two spaces and a solver on each, made and destroyed. */
static void run_plan(void) {
  shen_space *dirichlet =
      create_space(&run, wall_spec(&run, SHEN_FAMILY_CHEBYSHEV, SHEN_BOUNDARY_DIRICHLET));
  shen_space *clamped =
      create_space(&run, wall_spec(&run, SHEN_FAMILY_CHEBYSHEV, SHEN_BOUNDARY_CLAMPED));
  shen_solver *helmholtz, *biharmonic;
  check(shen_solver_create_helmholtz(dirichlet, implicit, 1, &helmholtz));
  check(shen_solver_create_biharmonic(clamped, implicit, 1, 0, &biharmonic));
  shen_solver_destroy(helmholtz), shen_solver_destroy(biharmonic);
  shen_space_destroy(dirichlet), shen_space_destroy(clamped);
}

contest plan_case(const problem *p) {
  run = *p;
  space = create_space(p, wall_spec(p, SHEN_FAMILY_FOURIER, SHEN_BOUNDARY_NONE));
  return (contest){.shen = run_plan, .field_bytes = physical_bytes(p, space)};
}
