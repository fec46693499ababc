// One rank runs out of address space, as under `ulimit -v`. All ranks get the error, and go on.

#include <stdio.h>
#include <sys/resource.h>
#include <unistd.h>

#include "support.h"

static struct rlimit usual;

// Leaves the last rank 8 MiB more than it has mapped.
static void squeeze(void) {
  if (my_rank != ranks - 1) return;
  long pages = 0;
  FILE *sizes = fopen("/proc/self/statm", "r");
  CHECK(sizes && fscanf(sizes, "%ld", &pages) == 1 && fclose(sizes) == 0);
  const rlim_t mapped = (rlim_t)pages * (rlim_t)sysconf(_SC_PAGESIZE);
  CHECK(setrlimit(RLIMIT_AS, &(struct rlimit){mapped + (8 << 20), usual.rlim_max}) == 0);
}

static void release(void) { CHECK(setrlimit(RLIMIT_AS, &usual) == 0); }

// The first basis function, T0 - T2.
static double complex first_mode(const double x[], int field) {
  (void)field;
  return 2 * (1 - x[0] * x[0]);
}

int main(void) {
  start_test();
  CHECK(getrlimit(RLIMIT_AS, &usual) == 0);
  shen_basis *bases[] = {new_basis(SHEN_FAMILY_CHEBYSHEV, 128, SHEN_BOUNDARY_DIRICHLET),
                         new_basis(SHEN_FAMILY_FOURIER, 256, 0),
                         new_basis(SHEN_FAMILY_FOURIER_REAL, 384, 0)};
  shen_space *w, *padded;
  shen_integrator *integrator;
  OK(shen_space_create(comm, 3, bases, NULL, &w));
  const shen_equation equation = {w, "inner(v, u)", "inner(v, div(grad(u)))", NULL};
  OK(shen_integrator_create(SHEN_SCHEME_IMEX3, 1, &equation, &integrator));
  shen_array u = new_field(w, SHEN_PHYSICAL);
  const shen_array u_hat = new_field(w, SHEN_SPECTRAL);

  squeeze();
  FAILS(shen_space_backward(w, &u_hat, &u), SHEN_ERROR_MEMORY, "allocate");
  FAILS(shen_space_reserve_work(w, 1 << 27), SHEN_ERROR_MEMORY, "allocate");
  FAILS(shen_integrator_step_linear(integrator, 0.1, 1, &u_hat), SHEN_ERROR_MEMORY, "allocate");
  const shen_padding paddings[] = {
      {SHEN_PADDING_NONE, 0}, {SHEN_PADDING_POINTS, 1 << 23}, {SHEN_PADDING_NONE, 0}};
  FAILS(shen_space_create_padded(w, 3, paddings, &padded), SHEN_ERROR_MEMORY, "allocate");
  if (my_rank == ranks - 1) {
    // Lengths with small factors and prime ones are planned in different ways.
    const int64_t sizes[] = {1 << 24, 16777259, 500009};
    for (shen_family family = SHEN_FAMILY_FOURIER; family <= SHEN_FAMILY_LEGENDRE; family++) {
      for (int i = 0; i < 3; i++) {
        const shen_basis_spec spec = SHEN_INIT(shen_basis_spec, .family = family, .n = sizes[i]);
        FAILS(shen_basis_create(&spec, bases), SHEN_ERROR_MEMORY, "allocate");
      }
    }
  }
  release();

  if (my_rank == 0) put(&u_hat, 0, 1);
  OK(shen_space_backward(w, &u_hat, &u));
  OK(shen_array_slice(&u, 1, 0, 1, &u));
  SMALL(error_from(w, &u, first_mode), 1e-13);
  return finish_test();
}
