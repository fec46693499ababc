/* The cases of finite-difference codes: a wall solve for every mode, and real-to-real transforms. */
#include <fftw3.h>
#include <math.h>
#include <string.h>

#include "problem.h"
#include "program.h"

static double complex test_values(const void *context, const int64_t *index) {
  (void)context;
  return noise(index, 0) + I * noise(index, 1);
}

static void require_plain(const problem *p, const char *name) {
  const layout *how = &p->layout;
  if (how->single || how->ghosts || how->split || how->order[0] != WALL)
    fail("%s runs only on plain arrays of doubles, with the wall axis first", name);
}

static shen_space *space;
static shen_line_solver *solver;
static array right_side, ours, theirs;
static shen_array coefficients;
/* The unknowns of a line and the number of lines; the diagonals; and each line's -k^2. */
static int64_t n, lines;
static double *below, *middle, *above, *shifts, *factors;

static void run_solver(void) {
  check(shen_line_solver_solve_in(solver, space, 0, &coefficients, &right_side.view, NULL,
                                  &ours.view));
}

/* The Thomas algorithm, with the loop over the lines of one row of modes innermost. */
static void run_thomas(void) {
  int64_t width = ours.field.count[REAL];
  for (int64_t first = 0; first < lines; first += width) {
    const double complex *f = (double complex *)right_side.field.re + first;
    double complex *u = (double complex *)theirs.field.re + first;
    for (int64_t i = 0; i < width; i++) {
      double inverse = 1 / (middle[0] + shifts[first + i]);
      factors[i] = above[0] * inverse, u[i] = f[i] * inverse;
    }
    for (int64_t k = 1; k < n; k++)
      for (int64_t i = 0; i < width; i++) {
        double pivot = middle[k] + shifts[first + i] - below[k] * factors[(k - 1) * width + i];
        double inverse = 1 / pivot;
        factors[k * width + i] = above[k] * inverse;
        u[k * lines + i] = (f[k * lines + i] - below[k] * u[(k - 1) * lines + i]) * inverse;
      }
    for (int64_t k = n - 2; k >= 0; k--)
      for (int64_t i = 0; i < width; i++)
        u[k * lines + i] -= factors[k * width + i] * u[(k + 1) * lines + i];
  }
}

static double face(int64_t k) { return tanh(1.5 * (2.0 * k / n - 1)); }

/* The second difference at the centres of cells, with zero slope at the lower wall and zero value
 * at the upper one. */
static shen_matrix *second_difference(void) {
  below = allocate(3 * n, sizeof(double)), middle = below + n, above = middle + n;
  for (int64_t k = 0; k < n; k++) {
    double width = face(k + 1) - face(k);
    below[k] = k == 0 ? 0 : 2 / (width * (face(k + 1) - face(k - 1)));
    above[k] = k == n - 1 ? 0 : 2 / (width * (face(k + 2) - face(k)));
    middle[k] = -below[k] - above[k] - (k == n - 1 ? 2 / (width * width) : 0);
  }
  shen_matrix *matrix;
  shen_diagonal diagonals[] = {{-1, n, below}, {0, n, middle}, {1, n, above}};
  check(shen_matrix_create_cyclic(n, 3, diagonals, &matrix));
  return matrix;
}

contest tridiagonal_case(const problem *p) {
  require_plain(p, "tridiagonal");
  space = create_space(p, wall_spec(p, SHEN_FAMILY_UNTRANSFORMED, SHEN_BOUNDARY_NONE));
  right_side = create_array(p, space, SHEN_SPECTRAL, 1);
  ours = create_array(p, space, SHEN_SPECTRAL, 1);
  theirs = create_array(p, space, SHEN_SPECTRAL, 1);
  field_fill(&right_side.field, (formula){test_values, NULL}, NULL);

  int64_t counts[3] = {2};
  const double *wavenumbers[3];
  for (int axis = 1; axis < 3; axis++)
    check(shen_space_wavenumbers(space, axis, &wavenumbers[axis], &counts[axis]));
  n = p->n[WALL], lines = counts[1] * counts[2];
  double *both = allocate(2 * lines, sizeof *both);
  shifts = both + lines, factors = allocate(n * counts[2], sizeof *factors);
  for (int64_t line = 0; line < lines; line++) {
    both[line] = 1;
    shifts[line] = -pow(wavenumbers[1][line / counts[2]], 2) - pow(wavenumbers[2][line % counts[2]], 2);
  }
  check(shen_array_dense(SHEN_F64, SHEN_ROW_MAJOR, 3, counts, both, &coefficients));

  shen_matrix *matrices[2] = {second_difference()};
  check(shen_matrix_create_cyclic(n, 1, &(shen_diagonal){0, 1, (double[]){1}}, &matrices[1]));
  check(shen_line_solver_create(2, matrices, &solver));
  run_solver(), run_thomas();
  require_agreement("difference", field_fingerprint(&ours.field, NULL),
                    field_fingerprint(&theirs.field, NULL), false);
  return (contest){run_solver, run_thomas, "a Thomas loop", physical_bytes(p, space), NULL};
}

static shen_basis *basis;
static shen_array values, sums;
static int32_t along;
static fftw_plan plan;

static void run_basis(void) { check(shen_basis_forward(basis, along, &values, NULL, &sums)); }
static void run_fftw(void) { fftw_execute(plan); }

/* One of FFTW's eight kinds along one axis of a real array. Each rank has an array of its own. */
contest real_to_real_case(const problem *p) {
  static const fftw_r2r_kind kinds[] = {FFTW_REDFT00, FFTW_REDFT10, FFTW_REDFT01, FFTW_REDFT11,
                                        FFTW_RODFT00, FFTW_RODFT10, FFTW_RODFT01, FFTW_RODFT11};
  require_plain(p, "real_to_real");
  int kind = flag_choice("kind", KINDS);
  along = flag_choice("axis", "first|middle|last");
  check(shen_basis_create(&SHEN_INIT(shen_basis_spec, .family = SHEN_FAMILY_REDFT00 + kind,
                                     .n = p->n[along], .scaling = SHEN_SCALING_NONE),
                          &basis));
  field fields[3];
  int64_t start[INDICES] = {0}, count[INDICES] = {p->n[0], p->n[1], p->n[2], 1};
  for (int i = 0; i < 3; i++) fields[i] = field_create(start, count, p->layout);
  check(shen_array_dense(SHEN_F64, SHEN_ROW_MAJOR, 3, p->n, fields[0].re, &values));
  check(shen_array_dense(SHEN_F64, SHEN_ROW_MAJOR, 3, p->n, fields[1].re, &sums));

  fftw_iodim64 axes[3];
  for (int i = 0; i < 3; i++) {
    int axis = (along + i) % 3;
    ptrdiff_t stride = fields[0].stride[axis] / (ptrdiff_t)sizeof(double);
    axes[i] = (fftw_iodim64){p->n[axis], stride, stride};
  }
  plan = fftw_plan_guru64_r2r(1, axes, 2, axes + 1, (double *)fields[0].re, (double *)fields[2].re,
                              &kinds[kind], FFTW_MEASURE);
  if (!plan) fail("FFTW cannot plan this size");
  field_fill(&fields[0], (formula){test_values, NULL}, NULL);
  run_basis(), run_fftw();
  require_agreement("difference", field_fingerprint(&fields[1], NULL),
                    field_fingerprint(&fields[2], NULL), false);
  int64_t bytes = p->n[0] * p->n[1] * p->n[2] * (int64_t)sizeof(double);
  return (contest){run_basis, run_fftw, fftw_version, bytes, NULL};
}
