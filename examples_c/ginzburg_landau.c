/* The complex Ginzburg-Landau equation on the periodic square [-50, 50]^2,
 *
 *     du/dt = lap u + u - (1 + 1.5i) |u|^2 u,
 *
 * from u = (ix + y) exp(-0.03 (x^2 + y^2)), or the same with x for ix. RK4, with 3/2 padding.
 */
#include <complex.h>
#include <math.h>
#include <shen.h>
#include <stdlib.h>

#include "program.h"

/* Called on blocks of the padded grid. */
static int32_t cubic(const shen_points *points, void *context) {
  (void)context;
  const double complex *u = points->input;
  double complex *term = points->output;
  for (int64_t i = 0; i < points->count; i++) {
    double re = creal(u[i]), im = cimag(u[i]), abs2 = re * re + im * im;
    term[i] = -abs2 * (re - 1.5 * im) - abs2 * (im + 1.5 * re) * I;
  }
  return SHEN_OK;
}

static int32_t nonlinear(const shen_stage *stage, void *padded) {
  return shen_space_product(padded, padded, SHEN_PROJECTION_INNER, cubic, NULL, &stage->states[0],
                            &stage->terms[0]);
}

int main(int argc, char **argv) {
  flag flags[] = {{"n", "201", "points on each axis"},
                  {"initial", "complex", "complex or real"},
                  {"t-end", "16", "time to stop at"},
                  {"dt", "0.025", "largest time step"},
                  {"output", "", ".npy file for the last field"},
                  {0}};
  start(argc, argv, "Integrates the complex Ginzburg-Landau equation.", flags);
  int64_t n = flag_integer("n", 1);
  double complex x_factor = flag_choice("initial", "complex|real") == 0 ? I : 1;
  double t_end = flag_positive("t-end"), steps = ceil(t_end / flag_positive("dt") * (1 - 1e-12));

  shen_basis *axis;
  shen_space *space, *padded;
  shen_integrator *integrator;
  check(shen_basis_create(&SHEN_INIT(shen_basis_spec, .family = SHEN_FAMILY_FOURIER, .n = n,
                                     .has_domain = 1, .domain = {-50, 50}),
                          &axis));
  check(shen_space_create(MPI_COMM_WORLD, 2, (shen_basis *[]){axis, axis}, NULL, &space));
  check(shen_space_create_padded(space, 1, &(shen_padding){SHEN_PADDING_FACTOR, 1.5}, &padded));
  shen_equation equation = {space, "inner(v, u)", "inner(v, div(grad(u)) + u)", NULL};
  check(shen_integrator_create(SHEN_SCHEME_RK4, 1, &equation, &integrator));

  const double *x, *y;
  int64_t nx, ny;
  check(shen_space_points(space, 0, &x, &nx));
  check(shen_space_points(space, 1, &y, &ny));
  shen_array u = allocate_field(space, SHEN_PHYSICAL), u_hat = allocate_field(space, SHEN_SPECTRAL);
  double complex *values = u.data;
  for (int64_t i = 0; i < nx; i++)
    for (int64_t j = 0; j < ny; j++)
      values[i * ny + j] = (x_factor * x[i] + y[j]) * exp(-0.03 * (x[i] * x[i] + y[j] * y[j]));
  check(shen_space_forward(space, &u, NULL, &u_hat));

  double dt = t_end / steps, began = MPI_Wtime();
  for (int64_t step = 1; step <= steps; step++) {
    check(shen_integrator_step(integrator, (step - 1) * dt, dt, nonlinear, padded, 1, &u_hat));
    if (step % 160 == 0)
      say("t %g of %g, %.0f s left\n", step * dt, t_end,
          (MPI_Wtime() - began) * (steps / step - 1));
  }
  check(shen_space_backward(space, &u_hat, &u));

  double sum = 0, peak = 0;
  for (int64_t i = 0; i < nx * ny; i++) {
    sum += pow(cabs(values[i]), 2);
    peak = larger(peak, cabs(values[i]));
  }
  MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  if (!isfinite(sum)) fail("the solution blew up; lower --dt");
  report("mean_abs2", sum / (n * n));
  report("max_abs", largest(peak));
  if (*flag_text("output"))
    check(shen_space_write(space, flag_text("output"), SHEN_PHYSICAL, NULL, &u));

  free(u.data);
  free(u_hat.data);
  shen_integrator_destroy(integrator);
  shen_space_destroy(padded);
  shen_space_destroy(space);
  shen_basis_destroy(axis);
  MPI_Finalize();
}
