// Stokes's oscillating layer: du/dt = div(grad(u)) between a wall that moves and one at rest.

#include <stdio.h>

#include "support.h"

enum { POINTS = 24, MODES = 8 };
static const double omega = 2 * PI;

// The lower wall moves as cos(omega t + wavenumber x).
static double wavenumber, now;

static double complex layer(const double x[], int field) {
  const double complex decay = csqrt(wavenumber * wavenumber + I * omega);
  const double complex profile = csinh(decay * (1 - x[0])) / csinh(2 * decay);
  (void)field;
  return creal(cexp(I * (omega * now + wavenumber * x[1])) * profile);
}

// Writes the lower wall's one Fourier coefficient, if this rank has it.
static void write_walls(shen_space *space, double time, const shen_array *walls) {
  const double *k;
  int64_t count;
  OK(shen_space_wavenumbers(space, 1, &k, &count));
  for (int64_t mode = 0; mode < count; mode++) {
    const double complex value = wavenumber ? cexp(I * omega * time) / 2 : cos(omega * time);
    if (k[mode] == wavenumber) put(walls, mode, value);
  }
}

static int32_t move_walls(const shen_wall_values *walls, void *space) {
  CHECK(walls->equations == 1);
  write_walls(space, walls->time, &walls->values[0]);
  return 0;
}

// The error after 1.25 periods. Without `in_stages`, the walls only jump between steps.
static double error_after(shen_space *space, shen_integrator *integrator, int steps,
                          int in_stages) {
  const shen_array u = new_field(space, SHEN_PHYSICAL), u_hat = new_field(space, SHEN_SPECTRAL);
  const shen_array walls = new_array(SHEN_COMPLEX_F64, 2, (int64_t[]){2, u_hat.shape[1]});
  const double dt = 1.25 / steps;
  now = 0;
  fill(space, &u, layer);
  write_walls(space, 0, &walls);
  OK(shen_space_forward(space, &u, &walls, &u_hat));
  for (int step = 0; step < steps; step++) {
    if (in_stages) {
      OK(shen_integrator_step_with(integrator, step * dt, dt, NULL, move_walls, space, 1, &u_hat));
    } else {
      write_walls(space, (step + 1) * dt, &walls);
      OK(shen_space_set_walls(space, &walls, &u_hat));
      OK(shen_integrator_step_linear(integrator, dt, 1, &u_hat));
    }
  }
  now = 1.25;
  const double own = series_error(space, &u_hat, layer);
  double error;
  MPI_Allreduce(&own, &error, 1, MPI_DOUBLE, MPI_MAX, comm);
  return error;
}

int main(void) {
  start_test();
  shen_basis *bases[] = {NULL, new_basis(SHEN_FAMILY_FOURIER_REAL, MODES, 0)};
  OK(shen_basis_create(&SHEN_INIT(shen_basis_spec, .family = SHEN_FAMILY_CHEBYSHEV, .n = POINTS,
                                  .boundary = SHEN_BOUNDARY_DIRICHLET, .wall_value_count = 2),
                       &bases[0]));
  shen_space *space;
  OK(shen_space_create(comm, 2, bases, NULL, &space));
  const shen_equation heat = {space, "inner(v, u)", "inner(v, div(grad(u)))", NULL};
  for (shen_scheme scheme = SHEN_SCHEME_LOW_STORAGE_IMEX; scheme <= SHEN_SCHEME_IMEX3; scheme++) {
    shen_integrator *integrator;
    OK(shen_integrator_create(scheme, 1, &heat, &integrator));
    for (wavenumber = 0; wavenumber <= 2; wavenumber += 2) {
      for (int in_stages = 0; in_stages < 2; in_stages++) {
        const double coarse = error_after(space, integrator, 50, in_stages);
        const double fine = error_after(space, integrator, 100, in_stages);
        if (my_rank == 0) printf("order %.2f, error %.1e\n", log2(coarse / fine), fine);
        const double order = !in_stages ? 0.8 : scheme == SHEN_SCHEME_IMEX3 ? 2.6 : 1.95;
        CHECK(log2(coarse / fine) > order);
        SMALL(fine, in_stages ? 2e-4 : 0.1);
      }
    }
  }
  return finish_test();
}
