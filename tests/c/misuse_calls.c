// One good call of every exported function, for misuse.c to spoil.

#include <stdio.h>
#include <string.h>

#include "misuse.h"

static shen_basis *wall, *plain, *clamped, *periodic;
static shen_space *w, *pair;
// Lines of 8 with their wall values, and the blocks of `w` with two fields.
static shen_array x, y, profile_values, line_walls, u, u_hat, v_hat, walls;

static void set_up(void) {
  OK(shen_basis_create(&SHEN_INIT(shen_basis_spec, .family = SHEN_FAMILY_CHEBYSHEV, .n = 8,
                                  .boundary = SHEN_BOUNDARY_DIRICHLET, .wall_value_count = 2),
                       &wall));
  plain = new_basis(SHEN_FAMILY_CHEBYSHEV, 8, 0);
  clamped = new_basis(SHEN_FAMILY_CHEBYSHEV, 8, SHEN_BOUNDARY_CLAMPED);
  periodic = new_basis(SHEN_FAMILY_FOURIER_REAL, 10, 0);
  OK(shen_space_create(comm, 2, (shen_basis *[]){wall, periodic}, NULL, &w));
  OK(shen_space_create_vector(2, (shen_space *[]){w, w}, &pair));
  x = watched(SHEN_F64, 1, (int64_t[]){8});
  y = watched(SHEN_F64, 1, x.shape);
  profile_values = new_array(SHEN_F64, 1, x.shape);
  line_walls = watched(SHEN_F64, 1, (int64_t[]){2});
  u = watched(SHEN_F64, 3, new_field(pair, SHEN_PHYSICAL).shape);
  u_hat = watched(SHEN_COMPLEX_F64, 3, new_field(pair, SHEN_SPECTRAL).shape);
  v_hat = watched(SHEN_COMPLEX_F64, 3, u_hat.shape);
  walls = watched(SHEN_COMPLEX_F64, 3, (int64_t[]){2, u_hat.shape[1], 2});
}

static void statuses(void) {
  shen_refuse_next_call(SHEN_OK, "no failure");
  FAILS(shen_space_reset_timings(w), SHEN_ERROR_ARGUMENT, "the status of a refusal");
  shen_refuse_next_call(SHEN_ERROR_FILE, NULL);
  FAILS(shen_space_reset_timings(w), SHEN_ERROR_ARGUMENT, "the message of a refusal");
  mark_tried("shen_refuse_next_call");
  // These take no arguments.
  mark_tried("shen_error_message");
  mark_tried("shen_version");
  mark_tried("shen_simd_level");
}

static void arrays(void) {
  LOCAL(shen_array_dense, choice(SHEN_F64), choice(SHEN_ROW_MAJOR), i32(2),
        pointer((int64_t[]){2, i64(4)}), pointer(x.data), result());
  LOCAL(shen_array_stack, array(x), unbounded32(1), result());
  LOCAL(shen_array_list, i32(1), array(x), result());
  LOCAL(shen_array_slice, array(x), i32(0), i64(1), i64(2), result());
  LOCAL(shen_array_select, array(x), i32(0), i64(1), result());
  LOCAL(shen_array_permute, array(x), i32(1), pointer((int32_t[]){i32(0)}), result());
  LOCAL(shen_array_split, array(x), array(y), result());
  LOCAL(shen_array_pair, array(x), i32(0), result());
}

static void bases(void) {
  LOCAL(shen_basis_create,
        tagged(&SHEN_INIT(shen_basis_spec, .n = i64(8), .family = choice(SHEN_FAMILY_LEGENDRE),
                          .boundary = choice(0), .quadrature = choice(0), .has_domain = i32(1),
                          .domain = {real(0), real(1)}, .condition_count = i32(1),
                          .conditions = {{choice(SHEN_WALL_LOWER), {real(1)}}},
                          .wall_value_count = i32(1), .wall_values = {real(1)}, .points = i64(9),
                          .retained = i64(7), .scaling = choice(0), .nyquist = choice(0),
                          .doubled_zeroth = i32(0), .reserved = i32(0))),
        result());
  LOCAL(shen_basis_describe, handle(wall),
        pointer(&(shen_basis_spec){.struct_size = i64(sizeof(shen_basis_spec))}));
  LOCAL(shen_basis_size, handle(wall), choice(SHEN_PHYSICAL), result());
  LOCAL(shen_basis_dimension, handle(wall), result());
  LOCAL(shen_basis_points, handle(wall), result(), optional_result());
  LOCAL(shen_basis_weights, handle(wall), result(), optional_result());
  LOCAL(shen_basis_wavenumbers, handle(wall), result(), optional_result());
  LOCAL(shen_basis_forward, handle(wall), i32(0), array(x), optional_array(line_walls), array(y));
  LOCAL(shen_basis_inner, handle(wall), i32(0), array(x), optional_array(line_walls), array(y));
  LOCAL(shen_basis_backward, handle(wall), i32(0), array(x), array(y));
  LOCAL(shen_basis_to_plain, handle(wall), i32(0), array(x), array(y));
  LOCAL(shen_basis_from_plain, handle(wall), i32(0), array(x), array(y));
  LOCAL(shen_basis_differentiate, handle(plain), i32(0), i32(1), array(x), array(y));
  shen_basis *spare = new_basis(SHEN_FAMILY_FOURIER, 4, 0);
  LOCAL(shen_basis_destroy, handle(spare));
}

static void line_solvers(void) {
  const shen_array coefficients = new_array(SHEN_F64, 1, (int64_t[]){2});
  shen_line_solver *solver;
  put(&coefficients, 0, 1);
  OK(shen_line_solver_create_helmholtz(wall, 0, &solver));
  LOCAL(shen_line_solver_create_helmholtz, handle(wall), choice(0), result());
  LOCAL(shen_line_solver_create_biharmonic, handle(clamped), choice(0), result());
  LOCAL(shen_line_solver_create_banded, i64(4), i32(1), i32(1), i32(0), result());
  shen_matrix *m;
  OK(shen_matrix_create_galerkin(wall, 0, wall, 0, &m));
  LOCAL(shen_line_solver_create, i32(1), pointer((shen_matrix *[]){handle(m)}), result());
  OK(shen_matrix_destroy(m));
  LOCAL(shen_line_solver_solve, handle(solver), i32(0), array(coefficients), array(x),
        optional_array(line_walls), array(y));
  LOCAL(shen_line_solver_destroy, handle(solver));
}

static void matrices(void) {
  const shen_array dense = watched(SHEN_F64, 2, (int64_t[]){8, 8});
  shen_matrix *m;
  OK(shen_matrix_create_galerkin(plain, 0, plain, 0, &m));
  LOCAL(shen_matrix_create, handle(wall), handle(plain), text("inner(v, u)"),
        options(&SHEN_INIT(shen_form_options, .parameter_count = 0)), result());
  LOCAL(shen_matrix_create_galerkin, handle(wall), i32(0), handle(plain), i32(1), result());
  LOCAL(shen_matrix_create_diagonals, i64(2), i64(2), i32(1),
        pointer(&(shen_diagonal){offset(0), i64(2), pointer((double[]){1, real(2)})}), result());
  LOCAL(shen_matrix_create_cyclic, i64(2), i32(1),
        pointer(&(shen_diagonal){1, i64(2), pointer((double[]){1, real(2)})}), result());
  LOCAL(shen_matrix_create_scaled, handle(m), real(2), real(1), result());
  LOCAL(shen_matrix_create_sum, handle(m), handle(m), result());
  LOCAL(shen_matrix_shape, handle(m), result());
  LOCAL(shen_matrix_is_complex, handle(m), result());
  LOCAL(shen_matrix_nonzeros, handle(m), result());
  LOCAL(shen_matrix_offsets, handle(m), unbounded64(1), optional_result(), result());
  LOCAL(shen_matrix_diagonal, handle(m), offset(0), array(y));
  LOCAL(shen_matrix_to_dense, handle(m), array(dense));
  LOCAL(shen_matrix_to_csr, handle(m), result(), result(), array(y));
  LOCAL(shen_matrix_multiply, handle(m), i32(0), array(x), array(y));
  LOCAL(shen_matrix_solve, handle(m), i32(0), array(x), array(y));
  LOCAL(shen_matrix_destroy, handle(m));
}

#define BASES pointer((shen_basis *[]){handle(wall), handle(periodic)})

static void making_spaces(void) {
  int64_t start[2], count[2];
  OK(shen_space_block(w, SHEN_PHYSICAL, start, count));
  COLLECTIVE(shen_space_create_fint, lead_comm(), i32(2), BASES,
             options(&SHEN_INIT(shen_space_options, .threads = i32(1))), result());
  COLLECTIVE(
      shen_space_create_fint, lead_comm(), 2, (shen_basis *[]){wall, periodic},
      &SHEN_INIT(shen_space_options, .order = (int32_t[]){i32(1), 0}, .grid_rank = i32(1),
                 .grid = pointer((int32_t[]){i32(ranks)}), .exchange = choice(0), .tune = i32(0),
                 .physical_start = pointer((int64_t[]){i64(start[0]), start[1]}),
                 .physical_count = pointer((int64_t[]){count[0], i64(count[1])})),
      result());
  LOCAL(shen_space_create_serial, i32(2), BASES, options(&SHEN_INIT(shen_space_options, .tune = 0)),
        result());
  COLLECTIVE(shen_space_create_derived, lead(w), i32(2), BASES, result());
  COLLECTIVE(shen_space_create_padded, lead(w), i32(1),
             pointer(&(shen_padding){choice(SHEN_PADDING_POINTS), real(12)}), result());
  COLLECTIVE(shen_space_create_vector, lead_count(2), (shen_space *[]){lead(w), handle(w)},
             result());
  COLLECTIVE(shen_space_create_mixed, lead_count(2), (shen_space *[]){lead(w), handle(w)},
             result());
  FAILS(shen_space_create_mixed(1, NULL, NULL), SHEN_ERROR_ARGUMENT, "spaces is a null pointer");
  LOCAL(shen_space_create_component, handle(pair), i32(1), result());
  LOCAL(shen_basis_create_axis, handle(pair), i32(1), i32(1), result());
  shen_space *spare;
  OK(shen_space_create_component(pair, 0, &spare));
  LOCAL(shen_space_destroy, handle(spare));
}

static void layouts(void) {
  LOCAL(shen_space_view, handle(w), choice(SHEN_PHYSICAL), choice(SHEN_F64), choice(SHEN_ROW_MAJOR),
        pointer(u.data), result());
  LOCAL(shen_space_bytes, handle(w), choice(SHEN_PHYSICAL), choice(SHEN_F32), result());
  LOCAL(shen_space_element, handle(w), choice(SHEN_PHYSICAL), choice(SHEN_F32), result());
  LOCAL(shen_space_rank, handle(w), result());
  LOCAL(shen_space_components, handle(w), result());
  LOCAL(shen_space_parts, handle(pair), unbounded64(1), optional_result(), result());
  LOCAL(shen_space_name, handle(w), i32(1), result());
  LOCAL(shen_space_shape, handle(w), choice(SHEN_SPECTRAL), result());
  LOCAL(shen_space_block, handle(w), choice(SHEN_SPECTRAL), optional_result(), optional_result());
  LOCAL(shen_space_order, handle(w), result());
  LOCAL(shen_space_grid, handle(w), unbounded64(2), optional_result(), result());
  LOCAL(shen_space_exchange, handle(w), result());
  LOCAL(shen_space_threads, handle(w), result());
  LOCAL(shen_space_points, handle(w), i32(1), result(), optional_result());
  LOCAL(shen_space_weights, handle(w), i32(1), result(), optional_result());
  LOCAL(shen_space_wavenumbers, handle(w), i32(1), result(), optional_result());
}

static int32_t clear(const shen_points *points, void *untried) {
  if (untried && *(int *)untried) {
    *(int *)untried = 0;
    LOCAL(shen_points_coordinates, pointer(points), i32(0), result());
    LOCAL(shen_points_indices, pointer(points), i32(0), result());
  }
  for (int f = 0; f < points->outputs; f++) {
    memset((double *)points->output + f * points->stride, 0,
           (size_t)points->count * sizeof(double));
  }
  return 0;
}

static void transforms(void) {
  COLLECTIVE(shen_space_forward, lead(w), array(u), optional_array(walls), array(u_hat));
  COLLECTIVE(shen_space_inner, lead(w), array(u), optional_array(walls), array(u_hat));
  COLLECTIVE(shen_space_backward, lead(w), array(u_hat), array(u));
  COLLECTIVE(shen_space_to_plain, lead(w), array(u_hat), array(v_hat));
  COLLECTIVE(shen_space_from_plain, lead(w), array(u_hat), array(v_hat));
  COLLECTIVE(shen_space_set_walls, lead(w), array(walls), array(u_hat));
  const shen_array faces = watched(SHEN_F64, 3, (int64_t[]){2, u.shape[1], 2});
  COLLECTIVE(shen_space_forward_walls, lead(w), i32(0), array(faces), array(u_hat));
  const shen_array coefficients = new_array(SHEN_F64, 1, (int64_t[]){2});
  shen_line_solver *lines;
  put(&coefficients, 0, 1);
  OK(shen_line_solver_create_helmholtz(wall, 0, &lines));
  COLLECTIVE(shen_line_solver_solve_in, handle(lines), lead(w), i32(0), array(coefficients),
             array(u_hat), optional_array(line_walls), array(v_hat));
  OK(shen_line_solver_destroy(lines));
  COLLECTIVE(shen_space_enforce_symmetry, lead(w), array(u_hat));
  COLLECTIVE(shen_space_product, lead(w), handle(w), choice(SHEN_PROJECTION_INNER),
             present() ? clear : NULL, anything(NULL), array(u_hat), array(v_hat));
  const shen_array spare = new_field(w, SHEN_SPECTRAL);
  const double *outside;
  OK(shen_space_product(w, w, SHEN_PROJECTION_INNER, clear, &(int){1}, &spare, &spare));
  FAILS(shen_points_coordinates(&(shen_points){0}, 0, &outside), SHEN_ERROR_ARGUMENT, "routine");

  const shen_array points = new_array(SHEN_F64, 2, (int64_t[]){8, 2});
  const shen_array table = watched(SHEN_F64, 2, points.shape);
  COLLECTIVE(shen_space_evaluate, lead(w), array(u_hat), array(points), array(table));
  COLLECTIVE(shen_space_integrate, lead(w), array(u), array(line_walls));
  COLLECTIVE(shen_space_norm, lead(w), array(u), array(line_walls));
  COLLECTIVE(shen_space_plane_average, lead(w), i32(0), array(u), array(table));
}

static const shen_parameter parameter = {"a", 1, 0};
static const double eight_ones[8] = {1, 1, 1, 1, 1, 1, 1, 1};
static const shen_profile profile = {"f", "x", 8, eight_ones};
static const shen_form_options with_a = {sizeof with_a, .parameter_count = 1, .profile_count = 1,
                                         .parameters = &parameter, .profiles = &profile};
#define NO_NAMES options(&SHEN_INIT(shen_form_options, .profile_count = i32(0)))

static void forms(void) {
  shen_operator *op;
  OK(shen_operator_create(w, w, "a*inner(v, u)", &with_a, &op));
  COLLECTIVE(shen_operator_create, lead(w), handle(w), text("inner(v, u)"), NO_NAMES, result());
  COLLECTIVE(shen_operator_create, w, w, "inner(v, a*b*u)",
             &SHEN_INIT(shen_form_options, .parameter_count = i32(1), .profile_count = i32(1),
                        .parameters = pointer(&(shen_parameter){text("a"), real(1), real(0)}),
                        .profiles = pointer(&(shen_profile){text("b"), text("x"), i64(8),
                                                            pointer((double[8]){real(1)})})),
             result());
  COLLECTIVE(shen_operator_apply, lead(op), array(u_hat), array(v_hat));
  LOCAL(shen_operator_set_parameter, handle(op), text("a"), real(2), real(0));
  COLLECTIVE(shen_operator_set_profile, lead(op), text("f"), array(profile_values));
  LOCAL(shen_operator_destroy, handle(op));

  shen_solver *solver;
  shen_space *plate;
  OK(shen_solver_create(w, "a*inner(v, div(grad(u)))", &with_a, &solver));
  OK(shen_space_create_derived(w, 2, (shen_basis *[]){clamped, periodic}, &plate));
  COLLECTIVE(shen_solver_create, lead(w), text("inner(v, u)"), NO_NAMES, result());
  COLLECTIVE(shen_solver_create_helmholtz, lead(w), real(1), real(0), result());
  COLLECTIVE(shen_solver_create_biharmonic, lead(plate), real(1), real(0), real(0), result());
  COLLECTIVE(shen_solver_solve, lead(solver), array(u_hat), array(v_hat));
  LOCAL(shen_solver_set_parameter, handle(solver), text("a"), real(2), real(0));
  COLLECTIVE(shen_solver_set_profile, lead(solver), text("f"), array(profile_values));
  LOCAL(shen_solver_info, handle(solver), optional_result(), optional_result(), optional_result(),
        optional_result());
  LOCAL(shen_solver_set_tolerance, handle(solver), real(1e-6), unbounded32(50));
  LOCAL(shen_solver_destroy, handle(solver));

  shen_projector *projector;
  OK(shen_projector_create(w, w, "a*u", &with_a, &projector));
  COLLECTIVE(shen_projector_create, handle(w), lead(w), text("u"), NO_NAMES, result());
  COLLECTIVE(shen_projector_apply, lead(projector), array(u_hat), optional_array(walls),
             array(v_hat));
  LOCAL(shen_projector_set_parameter, handle(projector), text("a"), real(2), real(0));
  COLLECTIVE(shen_projector_set_profile, lead(projector), text("f"), array(profile_values));
  LOCAL(shen_projector_destroy, handle(projector));
}

static void eigenproblems(void) {
  const shen_array values = watched(SHEN_COMPLEX_F64, 1, (int64_t[]){2});
  const shen_array functions = watched(SHEN_COMPLEX_F64, 2, (int64_t[]){8, 2});
  shen_eigenproblem *problem;
  OK(shen_eigenproblem_create(w, "a*inner(v, div(grad(u)))", "inner(v, u)", &with_a, &problem));
  COLLECTIVE(shen_eigenproblem_create, lead(w), text("inner(v, u)"), text("inner(v, u)"), NO_NAMES,
             result());
  LOCAL(shen_eigenproblem_size, handle(problem), result());
  LOCAL(shen_eigenproblem_solve, handle(problem), choice(0), i32(1), pointer((double[]){real(1)}),
        array(values), optional_array(functions), optional_result());
  const shen_array tails = watched(SHEN_F64, 1, (int64_t[]){2});
  LOCAL(shen_eigenproblem_solve_with, handle(problem),
        options(&SHEN_INIT(shen_eigen_options, .order = choice(0), .reserved = i32(0),
                           .tolerance = real(0.5))),
        i32(1), pointer((double[]){real(1)}), array(values), optional_array(functions),
        optional_array(tails), optional_result());
  LOCAL(shen_eigenproblem_set_parameter, handle(problem), text("a"), real(2), real(0));
  COLLECTIVE(shen_eigenproblem_set_profile, lead(problem), text("f"), array(profile_values));
  LOCAL(shen_eigenproblem_destroy, handle(problem));
}

static int32_t no_term(const shen_stage *stage, void *context) {
  for (int64_t i = 0; i < elements(stage->terms); i++) put(stage->terms, i, 0);
  (void)context;
  return 0;
}

// A routine that may be null, and so has no bad value.
#define OPTIONAL(routine) (anything(NULL), routine)

static void integrators(void) {
  shen_integrator *it;
  OK(shen_integrator_create(SHEN_SCHEME_IMEX3, 1,
                            &(shen_equation){pair, "inner(v, u)", "a*inner(v, u)", &with_a}, &it));
  COLLECTIVE(shen_integrator_create, choice(SHEN_SCHEME_IMEX3), lead_count(2),
             (shen_equation[]){{lead(w), text("inner(v, u)"), text("0"), NO_NAMES},
                               {handle(w), "inner(v, u)", "0", NULL}},
             result());
  COLLECTIVE(shen_integrator_step, lead(it), real(0), real(0.1), present() ? no_term : NULL,
             anything(NULL), i32(1), array(u_hat));
  COLLECTIVE(shen_integrator_step_linear, lead(it), real(0.1), i32(1), array(u_hat));
  COLLECTIVE(shen_integrator_step_with, lead(it), real(0), real(0.1), OPTIONAL(no_term),
             OPTIONAL((shen_wall_routine)NULL), anything(NULL), i32(1), array(u_hat));
  COLLECTIVE(shen_integrator_solve_multipliers, lead(it), real(0), real(0.1), OPTIONAL(no_term),
             OPTIONAL((shen_wall_routine)NULL), anything(NULL), i32(1), array(u_hat));

  shen_nonlinearity *term;
  OK(shen_nonlinearity_create(pair, 1, &(shen_padding){SHEN_PADDING_NONE, 0}, 2, "a*u", 2,
                              "inner(v, [h1, h2])", &with_a, &term));
  COLLECTIVE(shen_nonlinearity_create, lead(w), i32(1),
             pointer(&(shen_padding){choice(SHEN_PADDING_FACTOR), real(1.5)}), i32(1), text("u"),
             i32(1), text("inner(v, h1)"), NO_NAMES, result());
  COLLECTIVE(shen_nonlinearity_apply, lead(term), real(0), present() ? clear : NULL, anything(NULL),
             array(u_hat), array(v_hat));
  COLLECTIVE(shen_integrator_step_fused, lead(it), real(0), real(0.1), handle(term),
             present() ? clear : NULL, OPTIONAL((shen_stage_routine)NULL),
             OPTIONAL((shen_wall_routine)NULL), anything(NULL), i32(1), array(u_hat));
  LOCAL(shen_nonlinearity_set_parameter, handle(term), text("a"), real(2), real(0));
  COLLECTIVE(shen_nonlinearity_set_profile, lead(term), text("f"), array(profile_values));
  LOCAL(shen_nonlinearity_destroy, handle(term));
  // The mistakes are in the first stride, so that axis needs several elements.
  shen_space *turned;
  OK(shen_space_create(comm, 2, (shen_basis *[]){periodic, wall}, NULL, &turned));
  shen_form_options only_a = with_a;
  only_a.profile_count = 0;
  OK(shen_nonlinearity_create(turned, 1, &(shen_padding){SHEN_PADDING_NONE, 0}, 0, "", 1,
                              "a*inner(v, h1)", &only_a, &term));
  const shen_array by_mode = new_array(SHEN_F64, 2, (int64_t[]){u_hat.shape[1], 1});
  LOCAL(shen_nonlinearity_set_parameter_by_mode, handle(term), text("a"), array(by_mode));
  LOCAL(shen_integrator_set_parameter, handle(it), text("a"), real(2), real(0));
  COLLECTIVE(shen_integrator_set_profile, lead(it), text("f"), array(profile_values));
  LOCAL(shen_integrator_solver_info, handle(it), optional_result(), optional_result(),
        optional_result(), optional_result());
  LOCAL(shen_integrator_set_tolerance, handle(it), real(1e-6), unbounded32(50));
  LOCAL(shen_integrator_destroy, handle(it));
}

static void problems(void) {
  const char *const conditions = "u = 0 at x = -1; u = 0 at x = 1";
  const shen_problem_options names =
      SHEN_INIT(shen_problem_options, .arrays = "f: vector", .parameter_count = 1,
                .parameters = &(shen_parameter){"a", 1, 0});
  shen_space *grid;
  shen_problem *heat, *steady;
  OK(shen_space_create_derived(w, 2, (shen_basis *[]){plain, periodic}, &grid));
  OK(shen_problem_create(grid, "u: vector", "dt(u) - a*lap(u) = 0", conditions, &names, &heat));
  OK(shen_problem_create(grid, "u: vector", "lap(u) = [1, x]", conditions, NULL, &steady));
  COLLECTIVE(shen_problem_create, lead(grid), text("u"), text("dt(u) = 1"), anything(NULL),
             options(&SHEN_INIT(shen_problem_options, .scheme = choice(0))), result());
  COLLECTIVE(shen_problem_create, grid, "u", "dt(u) = a", NULL,
             &SHEN_INIT(shen_problem_options, .parameter_count = i32(1),
                        .parameters = pointer(&(shen_parameter){text("a"), real(1), 0})),
             result());
  LOCAL(shen_problem_space, handle(heat), result());
  LOCAL(shen_problem_is_steady, handle(heat), result());
  LOCAL(shen_problem_solver_info, handle(heat), optional_result(), optional_result(),
        optional_result(), optional_result());
  LOCAL(shen_problem_set_tolerance, handle(heat), real(1e-6), unbounded32(50));
  COLLECTIVE(shen_problem_start, lead(heat), text("u = 0"), real(0), array(u_hat));
  COLLECTIVE(shen_problem_set_parameter, lead(heat), text("a"), real(2), real(0));
  COLLECTIVE(shen_problem_set_array, lead(heat), text("f"), array(u));
  COLLECTIVE(shen_problem_advance, lead(heat), pointer(&(double){real(0)}), real(0.2), real(0.1),
             options(&SHEN_INIT(shen_advance_options, .cfl = real(0), .max_steps = 0)),
             array(u_hat), anything(NULL));
  COLLECTIVE(shen_problem_solve, lead(steady), array(u_hat));
  COLLECTIVE(shen_problem_evaluate, lead(heat), text("2*u"), real(0), array(v_hat), array(u));
  COLLECTIVE(shen_problem_measure, lead(heat), text("mean(u.x)"), real(0), array(v_hat), result());
  COLLECTIVE(shen_problem_add_profile, lead(heat), text("u.x"), real(1), real(0), array(v_hat),
             array(y));
  const shen_array at_rest = new_field(pair, SHEN_SPECTRAL);
  COLLECTIVE(shen_problem_linearise, lead(heat), real(0), array(at_rest), result());
  LOCAL(shen_problem_destroy, handle(heat));
}

static void files(void) {
  char path[64];
  snprintf(path, sizeof path, "misuse-%ld.npy", job);
  COLLECTIVE(shen_space_write, lead(w), pointer(path), choice(SHEN_PHYSICAL),
             options(&SHEN_INIT(shen_write_options, .xdmf = i32(0), .attribute_count = i32(1),
                                .attributes = pointer(&(shen_attribute){text("time"), i64(1),
                                                                        pointer((double[]){1})}))),
             array(u));
  COLLECTIVE(shen_space_read, lead(w), pointer(path), choice(SHEN_PHYSICAL),
             options(&SHEN_INIT(shen_read_options, .resize = i32(0), .reserved = i32(0))),
             array(u));
  COLLECTIVE(shen_file_info_create, lead(w), pointer(path), result());
  shen_file_info *info;
  OK(shen_file_info_create(w, path, &info));
  LOCAL(shen_file_info_shape, handle(info), unbounded64(3), optional_result(), result());
  LOCAL(shen_file_info_element, handle(info), result());
  LOCAL(shen_file_info_attribute, handle(info), text("time"), result(), optional_result());
  LOCAL(shen_file_info_destroy, handle(info));
  if (my_rank == 0) CHECK(remove(path) == 0);
}

static void work(void) {
  LOCAL(shen_space_work_size, handle(w), choice(SHEN_F64), unbounded32(1), result());
  LOCAL(shen_space_product_work_size, handle(w), choice(SHEN_F64), unbounded32(1), unbounded32(1),
        result());
  LOCAL(shen_space_work_allocated, handle(w), result());
  COLLECTIVE(shen_space_reserve_work, lead(w), i64(1000));
  LOCAL(shen_space_set_work, handle(w), pointer(u.data), i64(64));
  OK(shen_space_set_work(w, NULL, 0));
  COLLECTIVE(shen_space_set_agreement, lead(w), i32(1));
  LOCAL(shen_space_timings, handle(w), optional_result(), optional_result(), optional_result(),
        optional_result());
  LOCAL(shen_space_reset_timings, handle(w));
}

static void transposes(void) {
  const int64_t size = 8 * ranks, from = 8 * my_rank, to = size - 8 - from;
  shen_transpose *t;
  OK(shen_transpose_create(comm, 1, &size, &from, x.shape, &to, x.shape, &t));
  COLLECTIVE(shen_transpose_create_fint, lead_comm(), i32(1), pointer(&(int64_t){i64(size)}),
             pointer(&(int64_t){i64(from)}), pointer(&(int64_t){i64(8)}),
             pointer(&(int64_t){i64(to)}), pointer(&(int64_t){i64(8)}), result());
  COLLECTIVE(shen_transpose_forward, lead(t), array(x), array(y));
  COLLECTIVE(shen_transpose_backward, lead(t), array(x), array(y));
  LOCAL(shen_transpose_destroy, handle(t));
}

void try_every_function(void) {
  set_up();
  statuses();
  arrays();
  bases();
  line_solvers();
  matrices();
  making_spaces();
  layouts();
  transforms();
  forms();
  eigenproblems();
  integrators();
  problems();
  files();
  work();
  transposes();
}
