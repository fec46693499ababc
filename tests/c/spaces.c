// Spaces: their layout, the caller's storage, products, measures and work memory.

#include <string.h>

#include "support.h"

static shen_basis *bases[3];

static double complex field(const double x[], int number) {
  return (1 + number) * (x[0] * x[0] + sin(x[1]) * cos(2 * x[2]));
}

static double complex product(const double x[], int number) {
  return x[0] * field(x, number) * field(x, number + 1);
}

static void options_show_in_the_layout(void) {
  const shen_space_options options =
      SHEN_INIT(shen_space_options, .names = "y, z,x", .order = (int32_t[]){2, 1, 0}, .threads = 2,
                .grid = (int32_t[]){1, ranks}, .grid_rank = 2, .exchange = SHEN_EXCHANGE_PAIRWISE);
  shen_space *w, *vector, *mixed;
  int32_t order[3], list[2], threads, exchange, components;
  int64_t start[3], count[3], length, below = 0;
  char name[SHEN_NAME_SIZE];
  OK(shen_space_create(comm, 3, bases, &options, &w));
  OK(shen_space_name(w, 1, name));
  OK(shen_space_order(w, order));
  OK(shen_space_grid(w, 2, list, &length));
  OK(shen_space_threads(w, &threads));
  OK(shen_space_exchange(w, &exchange));
  CHECK(!strcmp(name, "z") && order[0] == 2 && length == 2 && list[0] == 1 && list[1] == ranks);
  CHECK(threads == 2 && exchange == SHEN_EXCHANGE_PAIRWISE);

  OK(shen_space_block(w, SHEN_PHYSICAL, start, count));
  MPI_Exscan(&count[1], &below, 1, MPI_INT64_T, MPI_SUM, comm);
  CHECK(count[0] == 9 && count[2] == 10 && start[1] == (my_rank ? below : 0));

  OK(shen_space_create_vector(3, (shen_space *[]){w, w, w}, &vector));
  OK(shen_space_create_mixed(2, (shen_space *[]){vector, w}, &mixed));
  OK(shen_space_components(mixed, &components));
  OK(shen_space_parts(mixed, 2, list, &length));
  CHECK(components == 4 && length == 2 && list[0] == 3 && list[1] == 1);
  const shen_array u = new_field(mixed, SHEN_PHYSICAL);
  CHECK(u.rank == 4 && u.shape[3] == 4 && u.strides[3] == 8 * count[0] * count[1] * count[2]);
}

// u[field][x][y][z] with ghost cells, to split storage with the fields first and the wall axis
// last.
static void storage_is_taken_as_it_lies(shen_space *w) {
  int64_t n[3], m[3];
  OK(shen_space_block(w, SHEN_PHYSICAL, NULL, n));
  OK(shen_space_block(w, SHEN_SPECTRAL, NULL, m));
  const int64_t padded[] = {n[0] + 2, n[1] + 2, n[2] + 2};
  shen_array whole, u, re, im, u_hat, second;
  OK(shen_array_dense(SHEN_F64, SHEN_ROW_MAJOR, 3, padded,
                      zeros(16 * padded[0] * padded[1] * padded[2]), &whole));
  OK(shen_array_stack(&whole, 2, &whole));
  u = whole;
  for (int axis = 0; axis < 3; axis++) OK(shen_array_slice(&u, axis, 1, n[axis], &u));

  const shen_array parts = new_array(SHEN_F64, 5, (int64_t[]){2, 2, m[1], m[2], m[0]});
  OK(shen_array_select(&parts, 0, 0, &re));
  OK(shen_array_select(&parts, 0, 1, &im));
  OK(shen_array_split(&re, &im, &u_hat));
  OK(shen_array_permute(&u_hat, 4, (int32_t[]){3, 1, 2, 0}, &u_hat));

  for (int64_t i = 0; i < elements(&whole); i++) put(&whole, i, -77);
  fill(w, &u, field);
  OK(shen_space_forward(w, &u, NULL, &u_hat));

  const shen_array plain = new_field(w, SHEN_PHYSICAL), plain_hat = new_field(w, SHEN_SPECTRAL);
  for (int64_t i = 0; i < elements(&plain); i++) put(&plain, i, get(&u, 2 * i + 1));
  OK(shen_space_forward(w, &plain, NULL, &plain_hat));
  OK(shen_array_select(&u_hat, 3, 1, &second));
  SMALL(distance(&second, &plain_hat), 1e-14);

  for (int64_t i = 0; i < elements(&u); i++) put(&u, i, 0);
  OK(shen_space_backward(w, &u_hat, &u));
  SMALL(error_from(w, &u, field), 1e-13);
  int64_t ghosts = 0;
  for (int64_t i = 0; i < elements(&whole); i++) ghosts += get(&whole, i) == -77;
  CHECK(ghosts == elements(&whole) - elements(&u));
}

// The calls that docs/porting.md sets beside FFTW's, against the sum that defines FFTW's transform.
static void fftw_in_place(void) {
  const int64_t n0 = 5, n1 = 6;
  double data[5][8], copy[5][6];
  for (int i = 0; i < 30; i++) data[i / 6][i % 6] = copy[i / 6][i % 6] = sin(i * i);
  shen_basis *axes[2];
  shen_space *plan;
  shen_array padded, real, spectrum;

  shen_basis_spec spec = SHEN_INIT(shen_basis_spec, .scaling = SHEN_SCALING_NONE);
  spec.family = SHEN_FAMILY_FOURIER, spec.n = n0;
  shen_basis_create(&spec, &axes[0]);
  spec.family = SHEN_FAMILY_FOURIER_REAL, spec.n = n1;
  shen_basis_create(&spec, &axes[1]);
  shen_space_create_serial(2, axes, NULL, &plan);
  shen_array_dense(SHEN_F64, SHEN_ROW_MAJOR, 2, (int64_t[]){n0, 2 * (n1 / 2 + 1)}, data, &padded);
  shen_array_slice(&padded, 1, 0, n1, &real);
  shen_array_pair(&padded, 1, &spectrum);
  shen_space_forward(plan, &real, NULL, &spectrum);

  for (int k = 0; k < 20; k++) {
    double complex sum = 0;
    for (int i = 0; i < 30; i++) {
      sum += copy[i / 6][i % 6] *
             cexp(-2 * PI * I * ((k / 4) * (i / 6) / 5.0 + (k % 4) * (i % 6) / 6.0));
    }
    SMALL(cabs(data[k / 4][2 * (k % 4)] + I * data[k / 4][2 * (k % 4) + 1] - sum), 1e-13);
  }
  OK(shen_space_backward(plan, &spectrum, &real));
  for (int i = 0; i < 30; i++) SMALL(fabs(data[i / 6][i % 6] - 30 * copy[i / 6][i % 6]), 1e-13);
}

// Blocks of ceil(N/P), as FFTW-MPI gives them, which can leave the last ranks empty.
static void share(int64_t n, int64_t *start, int64_t *count) {
  const int64_t size = (n + ranks - 1) / ranks;
  *start = my_rank * size < n ? my_rank * size : n;
  *count = n - *start < size ? n - *start : size;
}

static void own_blocks_and_transposes(void) {
  int64_t local_0_start, local_n0, local_1_start, local_n1, found[3];
  const int64_t n0 = 9, n1 = 8, n2 = 10;
  share(n0, &local_0_start, &local_n0);
  share(n1, &local_1_start, &local_n1);
  shen_space *w;

  shen_space_options options =
      SHEN_INIT(shen_space_options, .physical_start = (int64_t[]){local_0_start, 0, 0},
                .physical_count = (int64_t[]){local_n0, n1, n2},
                .spectral_start = (int64_t[]){0, local_1_start, 0},
                .spectral_count = (int64_t[]){n0, local_n1, n2 / 2 + 1});
  shen_space_create(comm, 3, bases, &options, &w);

  OK(shen_space_block(w, SHEN_SPECTRAL, NULL, found));
  CHECK(memcmp(found, options.spectral_count, sizeof found) == 0);
  const shen_array u = new_field(w, SHEN_PHYSICAL), u_hat = new_field(w, SHEN_SPECTRAL);
  fill(w, &u, field);
  OK(shen_space_forward(w, &u, NULL, &u_hat));
  SMALL(series_error(w, &u_hat, field), 1e-13);

  options.physical_count = (int64_t[]){local_n0, n1, my_rank == 0 ? n2 - 1 : n2};
  CHECK(shen_space_create(comm, 3, bases, &options, &w) == SHEN_ERROR_ARGUMENT);

  shen_transpose *transpose;
  const shen_array rows = new_array(SHEN_F64, 2, (int64_t[]){local_n0, n1});
  const shen_array columns = new_array(SHEN_F64, 2, (int64_t[]){n0, local_n1});
  const shen_array back = new_array(SHEN_F64, 2, rows.shape);
  for (int64_t i = 0; i < elements(&rows); i++) put(&rows, i, (double)(local_0_start * n1 + i));
  OK(shen_transpose_create(comm, 2, (int64_t[]){n0, n1}, (int64_t[]){local_0_start, 0}, rows.shape,
                           (int64_t[]){0, local_1_start}, columns.shape, &transpose));
  OK(shen_transpose_forward(transpose, &rows, &columns));
  for (int64_t i = 0; i < elements(&columns); i++) {
    CHECK(get(&columns, i) == i / local_n1 * n1 + local_1_start + i % local_n1);
  }
  OK(shen_transpose_backward(transpose, &columns, &back));
  CHECK(distance(&rows, &back) == 0);
}

typedef struct {
  int64_t points, index_sum;
  int32_t code;
} tally;

static int32_t multiply(const shen_points *points, void *context) {
  const double *u = points->input, *x;
  const int64_t *rows;
  double *f = points->output;
  tally *seen = context;
  OK(shen_points_coordinates(points, 0, &x));
  OK(shen_points_indices(points, 1, &rows));
  CHECK(points->inputs == 2 && points->outputs == 1 && points->element == SHEN_F64);
  for (int64_t i = 0; i < points->count; i++) {
    f[i] = x[i] * u[i] * u[points->stride + i];
    seen->index_sum += rows[i];
  }
  seen->points += points->count;
  return seen->code;
}

static void products_see_each_point_once(shen_space *w) {
  const shen_padding paddings[] = {
      {SHEN_PADDING_NONE, 0}, {SHEN_PADDING_POINTS, 12}, {SHEN_PADDING_FACTOR, 1.5}};
  shen_space *padded, *pair;
  OK(shen_space_create_padded(w, 3, paddings, &padded));
  OK(shen_space_create_mixed(2, (shen_space *[]){w, w}, &pair));
  const shen_array u = new_field(pair, SHEN_PHYSICAL), u_hat = new_field(pair, SHEN_SPECTRAL);
  const shen_array f_hat = new_field(w, SHEN_SPECTRAL);
  fill(pair, &u, field);
  OK(shen_space_forward(w, &u, NULL, &u_hat));

  // A routine that fails on one rank fails the call on all, and leaves the space usable.
  tally seen = {.code = my_rank == 0 ? 42 : 0};
  FAILS(
      shen_space_product(padded, padded, SHEN_PROJECTION_FORWARD, multiply, &seen, &u_hat, &f_hat),
      SHEN_ERROR_CALLBACK, "42");
  seen = (tally){0};
  OK(shen_space_product(padded, padded, SHEN_PROJECTION_FORWARD, multiply, &seen, &u_hat, &f_hat));
  SMALL(series_error(w, &f_hat, product), 1e-13);
  int64_t totals[] = {seen.points, seen.index_sum};
  MPI_Allreduce(MPI_IN_PLACE, totals, 2, MPI_INT64_T, MPI_SUM, comm);
  CHECK(totals[0] == 9 * 12 * 15 && totals[1] == 9 * 66 * 15);
}

static void measures_are_exact(shen_space *w) {
  const shen_array u = new_field(w, SHEN_PHYSICAL), u_hat = new_field(w, SHEN_SPECTRAL);
  const shen_array number = new_array(SHEN_F64, 0, NULL),
                   profile = new_array(SHEN_F64, 1, (int64_t[]){9});
  const shen_array value = new_array(SHEN_F64, 1, (int64_t[]){1});
  double point[] = {0.3, 1, 2};
  shen_array points;
  fill(w, &u, field);
  OK(shen_space_integrate(w, &u, &number));
  SMALL(cabs(get(&number, 0) - 4 * PI * PI * 2 / 3), 1e-12);
  OK(shen_space_norm(w, &u, &number));
  SMALL(cabs(get(&number, 0) - 2 * PI * sqrt(0.4 + 0.5)), 1e-13);
  OK(shen_space_plane_average(w, 0, &u, &profile));
  for (int j = 0; j < 9; j++)
    SMALL(cabs(get(&profile, j) - pow(cos(PI * (j + 0.5) / 9), 2)), 1e-14);
  OK(shen_space_forward(w, &u, NULL, &u_hat));
  OK(shen_array_dense(SHEN_F64, SHEN_ROW_MAJOR, 2, (int64_t[]){1, 3}, point, &points));
  OK(shen_space_evaluate(w, &u_hat, &points, &value));
  SMALL(cabs(get(&value, 0) - field(point, 0)), 1e-14);
}

static void work_memory_can_be_the_callers(shen_space *w) {
  const shen_array u = new_field(w, SHEN_PHYSICAL), u_hat = new_field(w, SHEN_SPECTRAL);
  int64_t bytes, held;
  double transforms, solves;
  fill(w, &u, field);
  OK(shen_space_work_size(w, SHEN_F64, 1, &bytes));
  OK(shen_space_set_work(w, zeros(bytes), bytes));
  OK(shen_space_set_agreement(w, 0));
  OK(shen_space_forward(w, &u, NULL, &u_hat));
  SMALL(series_error(w, &u_hat, field), 1e-13);
  OK(shen_space_work_allocated(w, &held));
  CHECK(held == 0);

  OK(shen_space_set_agreement(w, 1));
  OK(shen_space_set_work(w, NULL, 0));
  OK(shen_space_reserve_work(w, 1 << 20));
  OK(shen_space_work_allocated(w, &held));
  CHECK(held >= (1 << 20) - 4096);
  OK(shen_space_timings(w, &transforms, NULL, &solves, NULL));
  CHECK(transforms > 0 && solves == 0);
  OK(shen_space_reset_timings(w));
  OK(shen_space_timings(w, &transforms, NULL, NULL, NULL));
  CHECK(transforms == 0);
}

int main(void) {
  start_test();
  bases[0] = new_basis(SHEN_FAMILY_CHEBYSHEV, 9, 0);
  bases[1] = new_basis(SHEN_FAMILY_FOURIER, 8, 0);
  bases[2] = new_basis(SHEN_FAMILY_FOURIER_REAL, 10, 0);
  shen_space *w;
  OK(shen_space_create(comm, 3, bases, NULL, &w));
  options_show_in_the_layout();
  storage_is_taken_as_it_lies(w);
  fftw_in_place();
  own_blocks_and_transposes();
  products_see_each_point_once(w);
  measures_are_exact(w);
  work_memory_can_be_the_callers(w);
  return finish_test();
}
