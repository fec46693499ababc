/* The case that moves a real field from x-pencils to y-pencils, with x fastest in both. */
#include "problem.h"
#include "program.h"

static shen_transpose *plan;
static array pencils[2];

static void run_transpose(void) {
  check(shen_transpose_forward(plan, &pencils[0].view, &pencils[1].view));
}

static double complex test_values(const void *context, const int64_t *index) {
  (void)context;
  return noise(index, 0);
}

/* This rank's pencil along the axis `whole`. The other two are split over the process grid. */
static array create_pencil(const problem *p, int whole) {
  int rank, ranks, grid[2] = {0, 0};
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  MPI_Dims_create(ranks, 2, grid);
  int parts[3] = {grid[1], grid[0], grid[0]};
  int place[3] = {rank / grid[0], rank % grid[0], rank % grid[0]};
  parts[whole] = 1, place[whole] = 0;

  int64_t start[INDICES] = {0}, count[INDICES] = {[COMPONENT] = 1};
  for (int axis = 0; axis < 3; axis++) {
    start[axis] = place[axis] * p->n[axis] / parts[axis];
    count[axis] = (place[axis] + 1) * p->n[axis] / parts[axis] - start[axis];
  }
  field f = field_create(start, count, p->layout);
  int32_t element = p->layout.single ? SHEN_F32 : SHEN_F64;
  shen_array view = SHEN_INIT(shen_array, .data = f.re, .element = element, .rank = 3);
  for (int axis = 0; axis < 3; axis++)
    view.shape[axis] = count[axis], view.strides[axis] = f.stride[axis];
  return (array){f, view};
}

contest transpose_case(const problem *p) {
  pencils[0] = create_pencil(p, REAL), pencils[1] = create_pencil(p, FOURIER);
  const field *x = &pencils[0].field, *y = &pencils[1].field;
  check(shen_transpose_create(MPI_COMM_WORLD, 3, p->n, x->start, x->count, y->start, y->count,
                              &plan));
  field_fill(x, (formula){test_values, NULL}, NULL);
  run_transpose();
  require_agreement("difference", field_fingerprint(x, NULL), field_fingerprint(y, NULL),
                    p->layout.single);
  int64_t size = p->layout.single ? sizeof(float) : sizeof(double);
  int64_t values = x->count[0] * x->count[1] * x->count[2];
  return (contest){.shen = run_transpose, .field_bytes = size * values};
}
