/* Steady flow in the unit square under a lid that slides at unit speed. The stream function, with
 * velocity (psi_y, -psi_x), is clamped on all walls but for psi_y = 1 on the lid, and has
 *
 *     R(psi) = lap lap psi / Re - psi_y lap psi_x + psi_x lap psi_y = 0.
 *
 * From Stokes flow, steps in pseudo-time solve (lap / dt - s lap lap) change = R. The viscosity s
 * keeps long steps stable, and has no part in the steady state.
 */
#include <math.h>
#include <shen.h>
#include <stdlib.h>

#include "program.h"

enum { MOST_STEPS = 50000, FINE_POINTS = 512 };

/* The inputs are the components of grad psi and of grad lap psi. */
static int32_t advection(const shen_points *points, void *context) {
  (void)context;
  const double *psi_x = points->input, *psi_y = psi_x + points->stride;
  const double *lap_x = psi_y + points->stride, *lap_y = lap_x + points->stride;
  double *term = points->output;
  for (int64_t i = 0; i < points->count; i++) term[i] = psi_x[i] * lap_y[i] - psi_y[i] * lap_x[i];
  return SHEN_OK;
}

static shen_space *square(shen_space *parent, shen_basis_spec x, shen_basis_spec y) {
  shen_basis *axes[2];
  shen_space *space;
  check(shen_basis_create(&x, &axes[0]));
  check(shen_basis_create(&y, &axes[1]));
  check(parent ? shen_space_create_derived(parent, 2, axes, &space)
               : shen_space_create(MPI_COMM_WORLD, 2, axes, NULL, &space));
  shen_basis_destroy(axes[0]);
  shen_basis_destroy(axes[1]);
  return space;
}

/* The lid's speed is the function of x nearest to 1 that is clamped, as the side walls demand. */
static void start_the_lid(shen_space *flow, double *psi_hat) {
  int64_t n[2], first[2], count[2];
  check(shen_space_shape(flow, SHEN_SPECTRAL, n));
  check(shen_space_block(flow, SHEN_SPECTRAL, first, count));
  double *speed = allocate(n[0], sizeof *speed);
  for (int64_t i = 0; i < n[0]; i++) speed[i] = 1;
  shen_basis *along_x;
  shen_array line = SHEN_INIT(shen_array, .data = NULL);
  check(shen_basis_create_axis(flow, 0, 0, &along_x));
  check(shen_array_dense(SHEN_F64, SHEN_ROW_MAJOR, 1, n, speed, &line));
  check(shen_basis_forward(along_x, 0, &line, NULL, &line));
  if (count[1] > 0 && first[1] + count[1] == n[1])
    for (int64_t i = 0; i < count[0]; i++) psi_hat[(i + 1) * count[1] - 1] = speed[first[0] + i];
  shen_basis_destroy(along_x);
  free(speed);
}

int main(int argc, char **argv) {
  flag flags[] = {{"n", "48", "points on each axis"},
                  {"re", "1000", "Reynolds number"},
                  {"output", "", ".npy file for the stream function"},
                  {0}};
  start(argc, argv, "Finds the steady flow in a lid-driven cavity.", flags);
  double nu = 1 / flag_positive("re");

  shen_basis_spec plain = SHEN_INIT(shen_basis_spec, .family = SHEN_FAMILY_LEGENDRE,
                                    .n = flag_integer("n", 8), .has_domain = 1, .domain = {0, 1});
  shen_basis_spec still = plain;
  still.boundary = SHEN_BOUNDARY_CLAMPED;
  shen_basis_spec lid = still;
  lid.wall_value_count = 4; /* the last four slots hold psi(0), psi'(0), psi(1) and psi'(1) */
  shen_space *flow = square(NULL, still, lid), *changes = square(flow, still, still);
  shen_space *scalars = square(flow, plain, plain), *vectors, *pairs, *padded, *padded_changes,
             *fine;
  check(shen_space_create_vector(2, (shen_space *[]){scalars, scalars}, &vectors));
  check(shen_space_create_mixed(2, (shen_space *[]){vectors, vectors}, &pairs));
  shen_padding three_halves = {SHEN_PADDING_FACTOR, 1.5};
  check(shen_space_create_padded(scalars, 1, &three_halves, &padded));
  check(shen_space_create_padded(changes, 1, &three_halves, &padded_changes));
  check(
      shen_space_create_padded(flow, 1, &(shen_padding){SHEN_PADDING_POINTS, FINE_POINTS}, &fine));

  shen_parameter parameters[] = {{"nu", nu, 0}, {"s", nu + 0.1, 0}, {"dt", 0.05, 0}};
  shen_form_options *options =
      &SHEN_INIT(shen_form_options, .parameter_count = 3, .parameters = parameters);
  shen_projector *gradients;
  shen_operator *viscous;
  shen_solver *stokes, *step;
  check(shen_solver_create_biharmonic(flow, 1, 0, 0, &stokes));
  check(shen_projector_create(flow, pairs, "grad(u), grad(div(grad(u)))", NULL, &gradients));
  check(shen_operator_create(changes, flow, "nu*inner(v, div(grad(div(grad(u)))))", options,
                             &viscous));
  check(shen_solver_create(changes, "inner(v, div(grad(u))/dt - s*div(grad(div(grad(u)))))",
                           options, &step));

  shen_array psi = allocate_field(flow, SHEN_SPECTRAL);
  shen_array change = allocate_field(changes, SHEN_SPECTRAL),
             term = allocate_field(changes, SHEN_SPECTRAL);
  int64_t size = psi.shape[0] * psi.shape[1];
  shen_array slopes = allocate_field(pairs, SHEN_SPECTRAL);
  start_the_lid(flow, psi.data);
  check(shen_solver_solve(stokes, &psi, &psi));

  double *psi_hat = psi.data, *change_hat = change.data, *term_hat = term.data, moved = 1;
  int steps = 0;
  for (; moved > 1e-9; steps++) {
    check(shen_projector_apply(gradients, &psi, NULL, &slopes));
    check(shen_space_product(padded, padded_changes, SHEN_PROJECTION_INNER, advection, NULL,
                             &slopes, &term));
    check(shen_operator_apply(viscous, &psi, &change));
    for (int64_t i = 0; i < size; i++) change_hat[i] += term_hat[i];
    check(shen_solver_solve(step, &change, &change));
    moved = 0;
    for (int64_t i = 0; i < size; i++) {
      psi_hat[i] += change_hat[i];
      moved = larger(moved, fabs(change_hat[i]));
    }
    moved = largest(moved);
    if (moved > 1 || steps == MOST_STEPS) fail("found no steady state; raise --n or lower --re");
  }

  shen_array values = allocate_field(fine, SHEN_PHYSICAL);
  check(shen_space_backward(fine, &psi, &values));
  double depth = 0;
  for (int64_t i = 0; i < values.shape[0] * values.shape[1]; i++)
    depth = larger(depth, -((double *)values.data)[i]);
  say("steps = %d\n", steps);
  report("psi_min", -largest(depth));
  if (*flag_text("output"))
    check(shen_space_write(fine, flag_text("output"), SHEN_PHYSICAL, NULL, &values));
  MPI_Finalize(); /* handles and arrays may outlive MPI, and end with the program */
}
