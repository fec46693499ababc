/* The cases that solve or plan. A solver must recover the coefficients that the operator got. */
#include <stdio.h>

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

static void solve(shen_solver *solver, const array *from, const array *to) {
  static int calls;
  check(shen_solver_set_parameter(solver, "a", implicit * (1 + 1e-15 * (++calls % 3)), 0));
  check(shen_solver_solve(solver, &from->view, &to->view));
}

static void run_direct(void) { solve(direct, &right_side, &solution); }
static void run_form(void) { solve(from_form, &right_side, &solution); }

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

static shen_solver *stokes;
static array forces, flow;

static void run_stokes(void) { solve(stokes, &forces, &flow); }

/* Velocity and pressure, without the modes that they lack and the constants that a solver pins. */
static double complex flow_modes(const void *context, const int64_t *index) {
  const problem *p = context;
  int64_t free_modes = p->n[WALL] - (index[COMPONENT] == space_axis(p, WALL) ? 3 : 2);
  bool is_level = 2 * index[FOURIER] % p->n[FOURIER] == 0 && 2 * index[REAL] % p->n[REAL] == 0;
  if (index[COMPONENT] == 3 && index[WALL] == 0 && is_level) return 0;
  return test_modes(&free_modes, index);
}

/* An implicit step of incompressible flow, against a Helmholtz solve of one field. */
contest stokes_case(const problem *p) {
  contest c = helmholtz_case(p);
  shen_basis_spec across = wall_spec(p, SHEN_FAMILY_CHEBYSHEV, SHEN_BOUNDARY_DIRICHLET);
  shen_basis_spec pressure = wall_spec(p, SHEN_FAMILY_CHEBYSHEV, SHEN_BOUNDARY_NONE);
  across.retained = p->n[WALL] - 1, pressure.retained = p->n[WALL] - 2;
  shen_space *components[] = {space, space, space}, *parts[2], *both;
  components[space_axis(p, WALL)] = derive_space(p, space, across);
  check(shen_space_create_vector(3, components, &parts[0]));
  parts[1] = derive_space(p, space, pressure);
  check(shen_space_create_mixed(2, parts, &both));

  char form[128];
  const char *axes[] = {"[1, 0, 0]", "[0, 1, 0]", "[0, 0, 1]"};
  const char *step = "inner(v, u + a*div(grad(u)) + grad(p)) + inner(q, div(u))";
  if (flag_choice("rotation", "no|yes"))
    snprintf(form, sizeof form, "%s + inner(v, cross(%s, u))", step, axes[space_axis(p, WALL)]);
  else
    snprintf(form, sizeof form, "%s", step);
  shen_parameter a = {"a", implicit, 0};
  shen_form_options options = SHEN_INIT(shen_form_options, .parameter_count = 1, .parameters = &a);
  shen_operator *operator;
  check(shen_operator_create(both, both, form, &options, &operator));
  check(shen_solver_create(both, form, &options, &stokes));

  forces = create_array(p, both, SHEN_SPECTRAL, 4), flow = create_array(p, both, SHEN_SPECTRAL, 4);
  field_fill(&flow.field, (formula){flow_modes, p}, NULL);
  fingerprint known = field_fingerprint(&flow.field, NULL);
  check(shen_operator_apply(operator, &flow.view, &forces.view));
  field_fill(&flow.field, (formula){test_modes, &(int64_t){0}}, NULL);
  run_stokes();
  require_agreement("flow_difference", known, field_fingerprint(&flow.field, NULL),
                    p->layout.single);
  return (contest){run_stokes, run_direct, "shen, helmholtz", c.field_bytes, NULL};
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
