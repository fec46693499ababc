// Each construct of the shenfun paper, as docs/paper.md shows it. Statuses are not looked at one by
// one: any failure would leave a message, and `main` checks that there is none.

#include "support.h"

// A view of `n` real or complex numbers.
static shen_array line(shen_element element, int64_t n, void *data) {
  shen_array view;
  shen_array_dense(element, SHEN_ROW_MAJOR, 1, &n, data, &view);
  return view;
}

static void fourier_basis(void) {
  double values[16], copy[16];
  double complex modes[9];
  for (int j = 0; j < 16; j++) values[j] = copy[j] = 3 + sin(2 * (2 * PI * j / 16));
  const shen_array u = line(SHEN_F64, 16, values), u_hat = line(SHEN_COMPLEX_F64, 9, modes);
  shen_basis *fft;

  const shen_basis_spec spec =
      SHEN_INIT(shen_basis_spec, .family = SHEN_FAMILY_FOURIER_REAL, .n = 16);
  shen_basis_create(&spec, &fft);
  shen_basis_forward(fft, 0, &u, NULL, &u_hat);
  shen_basis_backward(fft, 0, &u_hat, &u);

  for (int k = 0; k < 9; k++) SMALL(cabs(modes[k] - (k == 0 ? 3 : k == 2 ? -0.5 * I : 0)), 1e-15);
  for (int j = 0; j < 16; j++) SMALL(fabs(values[j] - copy[j]), 1e-14);
}

static void sparse_matrix(void) {
  const shen_array dense = new_array(SHEN_F64, 2, (int64_t[]){4, 4});
  const shen_array x = line(SHEN_F64, 4, (double[]){1, 4, 9, 16});
  const shen_array b = line(SHEN_F64, 4, (double[4]){0});
  shen_matrix *a;

  const double one = 1, middle[] = {-2, -2, -2, -2};
  const shen_diagonal diagonals[] = {{-1, 1, &one}, {0, 4, middle}, {1, 1, &one}};
  shen_matrix_create_diagonals(4, 4, 3, diagonals, &a);
  shen_matrix_to_dense(a, &dense);
  shen_matrix_multiply(a, 0, &x, &b);
  shen_matrix_solve(a, 0, &b, &x);

  const double printed[] = {-2, 1, 0, 0, 1, -2, 1, 0, 0, 1, -2, 1, 0, 0, 1, -2};
  for (int i = 0; i < 16; i++) CHECK(get(&dense, i) == printed[i]);
  for (int i = 0; i < 4; i++) CHECK(get(&b, i) == (i < 3 ? 2 : -23));
  for (int i = 0; i < 4; i++) SMALL(cabs(get(&x, i) - (i + 1) * (i + 1)), 1e-14);
}

static void mass_matrix(void) {
  const shen_array diagonal = new_array(SHEN_F64, 1, (int64_t[]){6});
  int64_t offsets[3], count;
  shen_basis *sd;
  shen_matrix *mass;

  const shen_basis_spec spec = SHEN_INIT(shen_basis_spec, .family = SHEN_FAMILY_CHEBYSHEV, .n = 8,
                                         .boundary = SHEN_BOUNDARY_DIRICHLET);
  shen_basis_create(&spec, &sd);
  shen_matrix_create(sd, sd, "inner(u, v)", NULL, &mass);
  shen_matrix_offsets(mass, 3, offsets, &count);
  shen_matrix_diagonal(mass, 0, &diagonal);

  CHECK(count == 3 && offsets[0] == -2 && offsets[1] == 0 && offsets[2] == 2);
  for (int i = 0; i < 6; i++) SMALL(cabs(get(&diagonal, i) - (i ? 3.14159265 : 4.71238898)), 1e-8);
}

// Line `number` of a batch solves for (1 + number) times the paper's solution.
static void poisson_along_an_axis(int32_t rank) {
  shen_basis *sd = new_basis(SHEN_FAMILY_CHEBYSHEV, 32, SHEN_BOUNDARY_DIRICHLET);
  const shen_array f = new_array(SHEN_F64, rank, (int64_t[]){32, 3, 2});
  const shen_array u = new_array(SHEN_F64, rank, f.shape),
                   exact = new_array(SHEN_F64, rank, f.shape);
  const int64_t lines = elements(&f) / 32;
  const double *x;
  shen_matrix *k;

  shen_basis_points(sd, &x, NULL);
  for (int64_t i = 0; i < elements(&f); i++) {
    const double p = x[i / lines], s = sin(PI * p), scale = (double)(1 + i % lines);
    put(&exact, i, scale * s * (1 - p * p));
    put(&f, i, scale * (-PI * PI * s * (1 - p * p) - 4 * PI * p * cos(PI * p) - 2 * s));
  }
  shen_matrix_create(sd, sd, "inner(v, div(grad(u)))", NULL, &k);
  shen_basis_inner(sd, 0, &f, NULL, &u);
  shen_matrix_solve(k, 0, &u, &u);
  shen_basis_backward(sd, 0, &u, &u);
  SMALL(distance(&u, &exact), 1e-13);

  // f is not zero at the walls, so a first round trip changes it, and a second does not.
  shen_basis_forward(sd, 0, &f, NULL, &u);
  shen_basis_backward(sd, 0, &u, &u);
  CHECK(distance(&u, &f) > 1);
  shen_basis_forward(sd, 0, &u, NULL, &f);
  shen_basis_backward(sd, 0, &f, &f);
  SMALL(distance(&u, &f), 1e-12);
}

static void fourier_poisson(void) {
  shen_basis *st = new_basis(SHEN_FAMILY_FOURIER_REAL, 32, 0);
  double complex modes[17], by_hand[17];
  double values[32];
  for (int j = 0; j < 32; j++) values[j] = -16 * cos(4 * (2 * PI * j / 32));
  const shen_array f = line(SHEN_F64, 32, values), u_hat = line(SHEN_COMPLEX_F64, 17, modes);
  const shen_array f_hat = line(SHEN_COMPLEX_F64, 17, by_hand);
  const double *k;
  shen_matrix *a;

  shen_matrix_create(st, st, "inner(v, div(grad(u)))", NULL, &a);
  shen_basis_inner(st, 0, &f, NULL, &u_hat);
  shen_matrix_solve(a, 0, &u_hat, &u_hat);

  shen_basis_forward(st, 0, &f, NULL, &f_hat);
  shen_basis_wavenumbers(st, &k, NULL);
  for (int m = 1; m < 17; m++) by_hand[m] /= -k[m] * k[m];

  for (int m = 0; m < 17; m++) SMALL(cabs(modes[m] - (m == 4 ? 0.5 : 0)), 1e-14);
  SMALL(distance(&u_hat, &f_hat), 1e-14);
}

// u = (1 - x^2)(cos 4y + sin 2x), with the wall along axis `wall`.
static int wall;

static double complex solution(const double at[], int field) {
  const double x = at[wall], y = at[1 - wall];
  (void)field;
  return (1 - x * x) * (cos(4 * y) + sin(2 * x));
}

static double complex laplacian(const double at[], int field) {
  const double x = at[wall], y = at[1 - wall];
  (void)field;
  return -(18 - 16 * x * x) * cos(4 * y) - (6 - 4 * x * x) * sin(2 * x) - 8 * x * cos(2 * x);
}

static void poisson(shen_family family, const char *form) {
  shen_basis *k0 = new_basis(family, 32, SHEN_BOUNDARY_DIRICHLET);
  shen_basis *k1 = new_basis(SHEN_FAMILY_FOURIER_REAL, 33, 0);
  shen_space *w;
  shen_solver *h;

  if (wall == 0) {
    shen_space_create(comm, 2, (shen_basis *[]){k0, k1}, NULL, &w);
  } else {
    shen_space_create(comm, 2, (shen_basis *[]){k1, k0}, NULL, &w);
  }
  const shen_array f = new_field(w, SHEN_PHYSICAL), u = new_field(w, SHEN_PHYSICAL);
  int64_t bytes;
  shen_array u_hat;
  shen_space_bytes(w, SHEN_SPECTRAL, SHEN_F64, &bytes);
  shen_space_view(w, SHEN_SPECTRAL, SHEN_F64, SHEN_ROW_MAJOR, zeros(bytes), &u_hat);
  fill(w, &f, laplacian);

  shen_solver_create(w, form, NULL, &h);
  shen_space_inner(w, &f, NULL, &u_hat);
  shen_solver_solve(h, &u_hat, &u_hat);
  shen_space_backward(w, &u_hat, &u);
  SMALL(error_from(w, &u, solution), 1e-12);
}

// u = (1 - x^2)^2 sin(y + 2z), its bilaplacian, and its derivative in x and y.
static double complex plate(const double x[], int field) {
  (void)field;
  return pow(1 - x[0] * x[0], 2) * sin(x[1] + 2 * x[2]);
}

static double complex load(const double x[], int field) {
  return (24 - 10 * (12 * x[0] * x[0] - 4)) * sin(x[1] + 2 * x[2]) + 25 * plate(x, field);
}

static double complex twist(const double x[], int field) {
  (void)field;
  return -4 * x[0] * (1 - x[0] * x[0]) * cos(x[1] + 2 * x[2]);
}

static void biharmonic_and_projection(shen_family family, const char *form) {
  shen_basis *k0 = new_basis(family, 32, SHEN_BOUNDARY_CLAMPED), *plain = new_basis(family, 32, 0);
  shen_basis *k1 = new_basis(SHEN_FAMILY_FOURIER, 33, 0);
  shen_basis *k2 = new_basis(SHEN_FAMILY_FOURIER_REAL, 34, 0);
  shen_space *w, *w0;
  shen_solver *b;
  shen_projector *derivative;

  shen_space_create(comm, 3, (shen_basis *[]){k0, k1, k2}, NULL, &w);
  shen_solver_create(w, form, NULL, &b);

  const shen_array f = new_field(w, SHEN_PHYSICAL), u_hat = new_field(w, SHEN_SPECTRAL);
  const shen_array du_hat = new_field(w, SHEN_SPECTRAL);
  fill(w, &f, load);
  shen_space_inner(w, &f, NULL, &u_hat);
  shen_solver_solve(b, &u_hat, &u_hat);
  SMALL(series_error(w, &u_hat, plate), 1e-12);

  shen_space_create_derived(w, 3, (shen_basis *[]){plain, k1, k2}, &w0);
  shen_projector_create(w, w0, "Dx(Dx(u, x, 1), y, 1)", NULL, &derivative);
  shen_projector_apply(derivative, &u_hat, NULL, &du_hat);
  SMALL(series_error(w0, &du_hat, twist), 1e-11);
}

static double complex velocity(const double x[], int field) {
  return field == 0 ? sin(x[2]) : field == 1 ? x[0] * x[0] : cos(x[1]);
}

static double complex vorticity(const double x[], int field) {
  return field == 0 ? -sin(x[1]) : field == 1 ? cos(x[2]) : 2 * x[0];
}

static void vector_curl(void) {
  shen_basis *bases[] = {new_basis(SHEN_FAMILY_CHEBYSHEV, 8, 0),
                         new_basis(SHEN_FAMILY_FOURIER, 9, 0),
                         new_basis(SHEN_FAMILY_FOURIER_REAL, 10, 0)};
  shen_space *t, *tk;
  shen_operator *curl;
  shen_space_create(comm, 3, bases, NULL, &t);

  shen_space_create_vector(3, (shen_space *[]){t, t, t}, &tk);
  shen_operator_create(tk, tk, "inner(v, curl(u))", NULL, &curl);
  const shen_array u = new_field(tk, SHEN_PHYSICAL), u_hat = new_field(tk, SHEN_SPECTRAL);
  const shen_array w_hat = new_field(tk, SHEN_SPECTRAL);
  fill(tk, &u, velocity);
  shen_space_forward(tk, &u, NULL, &u_hat);
  shen_operator_apply(curl, &u_hat, &w_hat);

  fill(tk, &u, vorticity);
  shen_space_inner(tk, &u, NULL, &u_hat);
  SMALL(distance(&w_hat, &u_hat), 1e-12);
}

// A plane wave solves the Ginzburg-Landau equation exactly.
static double now;

static double complex wave(const double x[], int field) {
  const double k = 2 * PI / 100 * 3, power = 1 - 2 * k * k;
  (void)field;
  return sqrt(power) * cexp(I * (k * (x[0] - x[1]) - 1.5 * power * now));
}

static int32_t cube(const shen_points *points, void *context) {
  const double complex *u = points->input;
  double complex *n = points->output;
  for (int64_t i = 0; i < points->count; i++) n[i] = -(1 + 1.5 * I) * u[i] * u[i] * conj(u[i]);
  (void)context;
  return 0;
}

static int32_t nonlinear(const shen_stage *stage, void *tp) {
  return shen_space_product(tp, tp, SHEN_PROJECTION_INNER, cube, NULL, stage->states, stage->terms);
}

static void ginzburg_landau(void) {
  const int64_t n = 21;
  shen_basis *k;
  shen_space *t, *tp;
  shen_integrator *rk4;

  const shen_basis_spec spec =
      SHEN_INIT(shen_basis_spec, .family = SHEN_FAMILY_FOURIER, .n = n, .domain = {-50, 50});
  shen_basis_create(&spec, &k);
  shen_space_create(comm, 2, (shen_basis *[]){k, k}, NULL, &t);
  shen_space_create_padded(t, 1, &(shen_padding){SHEN_PADDING_FACTOR, 1.5}, &tp);

  const shen_array u = new_field(t, SHEN_PHYSICAL), u_hat = new_field(t, SHEN_SPECTRAL);
  fill(t, &u, wave);
  shen_space_forward(t, &u, NULL, &u_hat);
  int64_t shape[2];
  shen_space_shape(tp, SHEN_PHYSICAL, shape);
  CHECK(shape[0] == 31 && shape[1] == 31);
  SMALL(series_error(tp, &u_hat, wave), 1e-14);

  const double dt = 0.025;
  const int steps = 8;
  const shen_equation equation = {t, "inner(v, u)", "inner(v, div(grad(u)) + u)", NULL};
  shen_integrator_create(SHEN_SCHEME_RK4, 1, &equation, &rk4);
  for (int step = 0; step < steps; step++) {
    shen_integrator_step(rk4, step * dt, dt, nonlinear, tp, 1, &u_hat);
  }
  // Fourth order: the error is of the size of time * dt^4.
  now = steps * dt;
  SMALL(series_error(t, &u_hat, wave), now * pow(dt, 4));
}

int main(void) {
  start_test();
  fourier_basis();
  sparse_matrix();
  mass_matrix();
  poisson_along_an_axis(1);
  poisson_along_an_axis(3);
  fourier_poisson();
  for (wall = 0; wall < 2; wall++) {
    poisson(SHEN_FAMILY_CHEBYSHEV, "inner(v, div(grad(u)))");
    poisson(SHEN_FAMILY_LEGENDRE, "-inner(grad(v), grad(u))");
  }
  biharmonic_and_projection(SHEN_FAMILY_CHEBYSHEV, "inner(v, div(grad(div(grad(u)))))");
  biharmonic_and_projection(SHEN_FAMILY_LEGENDRE, "inner(div(grad(v)), div(grad(u)))");
  vector_curl();
  ginzburg_landau();
  CHECK(shen_error_message()[0] == '\0');
  return finish_test();
}
