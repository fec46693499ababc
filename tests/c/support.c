#include "support.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

MPI_Comm comm;
int my_rank, ranks = 1;
long job;

static void *blocks[1024];
static size_t block_count;

void check(int holds, const char *what, const char *file, int line) {
  if (holds) return;
  fprintf(stderr, "%s:%d: on rank %d, this fails: %s\nlast message: %s\n", file, line, my_rank,
          what, shen_error_message());
  exit(EXIT_FAILURE);
}

void check_small(double error, double limit, const char *what, const char *file, int line) {
  if (!(error <= limit)) fprintf(stderr, "found %g; the limit is %g\n", error, limit);
  check(error <= limit, what, file, line);
}

void check_failure(shen_status found, shen_status expected, const char *text, const char *what,
                   const char *file, int line) {
  const int holds = found == expected && strstr(shen_error_message(), text);
  if (!holds) fprintf(stderr, "found status %d; expected %d and '%s'\n", found, expected, text);
  check(holds, what, file, line);
}

void start_test(void) {
  int provided;
  MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
  comm = MPI_COMM_WORLD;
  MPI_Comm_rank(comm, &my_rank);
  MPI_Comm_size(comm, &ranks);
  job = getpid();
  MPI_Bcast(&job, 1, MPI_LONG, 0, comm);
}

int finish_test(void) {
  while (block_count > 0) free(blocks[--block_count]);
  return MPI_Finalize();
}

void *zeros(int64_t bytes) {
  CHECK(block_count < sizeof blocks / sizeof *blocks);
  void *block = blocks[block_count++] = calloc(bytes > 0 ? (size_t)bytes : 1, 1);
  CHECK(block != NULL);
  return block;
}

shen_basis *new_basis(shen_family family, int64_t n, shen_boundary boundary) {
  shen_basis *basis = NULL;
  OK(shen_basis_create(&SHEN_INIT(shen_basis_spec, .family = family, .n = n, .boundary = boundary),
                       &basis));
  return basis;
}

shen_array new_array(shen_element element, int32_t rank, const int64_t shape[]) {
  int64_t bytes = element == SHEN_COMPLEX_F64 ? 16 : 8;
  for (int axis = 0; axis < rank; axis++) bytes *= shape[axis];
  shen_array array;
  OK(shen_array_dense(element, SHEN_ROW_MAJOR, rank, shape, zeros(bytes), &array));
  return array;
}

shen_array new_field(shen_space *space, shen_side side) {
  int64_t bytes = 0;
  shen_array array;
  OK(shen_space_bytes(space, side, SHEN_F64, &bytes));
  OK(shen_space_view(space, side, SHEN_F64, SHEN_ROW_MAJOR, zeros(bytes), &array));
  return array;
}

int64_t elements(const shen_array *array) {
  int64_t count = 1;
  for (int axis = 0; axis < array->rank; axis++) count *= array->shape[axis];
  return count;
}

// Gives the indices of an element, and its distance in bytes from the first.
static int64_t locate(const shen_array *array, int64_t number, int64_t indices[]) {
  int64_t offset = 0;
  for (int axis = array->rank - 1; axis >= 0; axis--) {
    indices[axis] = number % array->shape[axis];
    number /= array->shape[axis];
    offset += indices[axis] * array->strides[axis];
  }
  return offset;
}

// The real (0) or imaginary (1) part of an element in double precision, if it has that part.
static double *part(const shen_array *array, int64_t number, int which) {
  int64_t indices[SHEN_MAX_RANK];
  const int64_t offset = locate(array, number, indices);
  if (which == 1 && array->element == SHEN_F64) return NULL;
  if (which == 1 && array->imaginary) return (double *)((char *)array->imaginary + offset);
  return (double *)((char *)array->data + offset) + which;
}

double complex get(const shen_array *array, int64_t number) {
  const double *im = part(array, number, 1);
  return *part(array, number, 0) + (im ? *im : 0) * I;
}

void put(const shen_array *array, int64_t number, double complex value) {
  double *im = part(array, number, 1);
  *part(array, number, 0) = creal(value);
  if (im) *im = cimag(value);
}

static double worse(double error, double complex difference) {
  return isnan(cabs(difference)) ? INFINITY : fmax(error, cabs(difference));
}

double distance(const shen_array *first, const shen_array *second) {
  CHECK(elements(first) == elements(second));
  double error = 0;
  for (int64_t i = 0; i < elements(first); i++)
    error = worse(error, get(first, i) - get(second, i));
  return error;
}

static double complex value_at(shen_space *space, const shen_array *values, int64_t number,
                               formula *f) {
  int64_t indices[SHEN_MAX_RANK] = {0};
  double x[SHEN_MAX_RANK] = {0};
  int32_t rank = 0;
  locate(values, number, indices);
  OK(shen_space_rank(space, &rank));
  for (int axis = 0; axis < rank; axis++) {
    const double *points = NULL;
    OK(shen_space_points(space, axis, &points, NULL));
    x[axis] = points[indices[axis]];
  }
  return f(x, (int)indices[rank]);
}

void fill(shen_space *space, const shen_array *values, formula *f) {
  for (int64_t i = 0; i < elements(values); i++) put(values, i, value_at(space, values, i, f));
}

double error_from(shen_space *space, const shen_array *values, formula *f) {
  double error = 0;
  for (int64_t i = 0; i < elements(values); i++) {
    error = worse(error, get(values, i) - value_at(space, values, i, f));
  }
  return error;
}

double series_error(shen_space *space, const shen_array *coefficients, formula *f) {
  const shen_array values = new_field(space, SHEN_PHYSICAL);
  OK(shen_space_backward(space, coefficients, &values));
  return error_from(space, &values, f);
}
