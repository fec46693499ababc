/* The cases that transform: forward + backward, and the dealiased cross product. */
#include <math.h>

#include "peer.h"
#include "problem.h"
#include "program.h"

typedef struct {
  shen_space *space;
  array input, spectral, output;
} side;

static problem run;
static side ours, chebyshev;
static peer fftw;
static peer_work work;

static void plan_peer(const problem *p, peer_work chosen) {
  run = *p, work = chosen;
  peer_problem task = {work,
                       {p->n[WALL], p->n[FOURIER], p->n[REAL]},
                       p->threads,
                       flag_choice("peer-padding", "planes|fields")};
  fftw = p->layout.single ? peer_single(task) : peer_double(task);
}

/* Noise along the Fourier axes, times polynomials of low and high degree that vanish on the walls.
 * The context is the wall axis's points, or null for noise along all axes. */
static double complex test_field(const void *points, const int64_t *index) {
  if (!points) return noise(index, 0);
  double angle = acos(((const double *)points)[index[WALL]]), value = 0;
  int64_t across[INDICES] = {0, index[FOURIER], index[REAL], 0};
  int64_t degrees[] = {0, (run.n[WALL] - 3) / 2, run.n[WALL] - 3};
  for (int i = 0; i < 3; i++)
    value += (cos(degrees[i] * angle) - cos((degrees[i] + 2) * angle)) * noise(across, i);
  return value;
}

static formula field_on(shen_basis_spec wall) {
  if (wall.family == SHEN_FAMILY_FOURIER) return (formula){test_field, NULL};
  shen_basis *basis;
  const double *points;
  check(shen_basis_create(&wall, &basis));
  check(shen_basis_points(basis, &points, NULL));
  return (formula){test_field, points};
}

/* FFTW's cosine transforms count each mode twice, but for those at the ends. */
static double multiplicity(const int64_t *index) {
  bool last = work == PEER_LOBATTO && index[WALL] == run.n[WALL] - 1;
  return work == PEER_PERIODIC || index[WALL] == 0 || last ? 1 : 2;
}

/* What a forward and a backward pass of FFTW multiply a field by. */
static double gain(void) {
  const int64_t *n = run.n;
  double wall = work == PEER_PERIODIC ? n[WALL] : 2 * (n[WALL] - (work == PEER_LOBATTO));
  if (work == PEER_NONLINEAR) return wall * (3 * n[FOURIER] / 2) * (3 * n[REAL] / 2);
  return wall * n[FOURIER] * n[REAL];
}

static bool is_nyquist(const int64_t *index) {
  return 2 * index[FOURIER] == run.n[FOURIER] || 2 * index[REAL] == run.n[REAL];
}

/* Weights that convert between FFTW's numbers and shen's. Products drop the Nyquist modes. */
static double complex compared(const void *context, const int64_t *index) {
  (void)context;
  return !(work == PEER_NONLINEAR && is_nyquist(index));
}

static double complex from_fftw_modes(const void *context, const int64_t *index) {
  return compared(context, index) * multiplicity(index) / gain();
}

static double complex to_fftw_modes(const void *context, const int64_t *index) {
  (void)context;
  return 1 / multiplicity(index);
}

static double complex from_fftw_values(const void *context, const int64_t *index) {
  (void)context, (void)index;
  return 1 / gain();
}

static void there_and_back(const side *s) {
  check(shen_space_forward(s->space, &s->input.view, NULL, &s->spectral.view));
  check(shen_space_backward(s->space, &s->spectral.view, &s->output.view));
}

static void run_ours(void) { there_and_back(&ours); }
static void run_chebyshev(void) { there_and_back(&chebyshev); }
static void run_fftw(void) { fftw.forward(), fftw.backward(); }

static side transformed(const problem *p, shen_basis_spec wall) {
  shen_space *space = create_space(p, wall);
  side s = {space, create_array(p, space, SHEN_PHYSICAL, 1),
            create_array(p, space, SHEN_SPECTRAL, 1), create_array(p, space, SHEN_PHYSICAL, 1)};
  field_fill(&s.input.field, field_on(wall), NULL);
  there_and_back(&s);
  return s;
}

static contest against_fftw(const problem *p, peer_work chosen, shen_basis_spec wall) {
  plan_peer(p, chosen);
  ours = transformed(p, wall);
  if (work != PEER_PERIODIC)
    check(shen_space_to_plain(ours.space, &ours.spectral.view, &ours.spectral.view));
  field_fill(&fftw.input, field_on(wall), NULL);
  fftw.forward();
  require_agreement("difference", field_fingerprint(&ours.spectral.field, NULL),
                    field_fingerprint(&fftw.spectral, &(formula){from_fftw_modes, NULL}),
                    p->layout.single);
  fftw.backward();
  require_agreement("backward_difference", field_fingerprint(&ours.output.field, NULL),
                    field_fingerprint(&fftw.output, &(formula){from_fftw_values, NULL}),
                    p->layout.single);
  return (contest){run_ours, run_fftw, fftw.version, physical_bytes(p, ours.space), ours.space};
}

contest channel_case(const problem *p) {
  return against_fftw(p, PEER_GAUSS, wall_spec(p, SHEN_FAMILY_CHEBYSHEV, SHEN_BOUNDARY_DIRICHLET));
}

contest lobatto_case(const problem *p) {
  shen_basis_spec wall = wall_spec(p, SHEN_FAMILY_CHEBYSHEV, SHEN_BOUNDARY_DIRICHLET);
  wall.quadrature = SHEN_QUADRATURE_LOBATTO;
  return against_fftw(p, PEER_LOBATTO, wall);
}

contest periodic_case(const problem *p) {
  return against_fftw(p, PEER_PERIODIC, wall_spec(p, SHEN_FAMILY_FOURIER, SHEN_BOUNDARY_NONE));
}

/* The field that a side's coefficients stand for, at a few points off both grids. */
static fingerprint between_the_points(const side *s) {
  double points[2][3] = {{0.31, -0.72, 0.55}, {-0.93, 0.18, 0.07}}, values[2];
  shen_array where = SHEN_INIT(shen_array, .data = NULL), found = where;
  check(shen_array_dense(SHEN_F64, SHEN_ROW_MAJOR, 2, (int64_t[]){2, 3}, points, &where));
  check(shen_array_dense(SHEN_F64, SHEN_ROW_MAJOR, 1, (int64_t[]){2}, values, &found));
  check(shen_space_evaluate(s->space, &s->spectral.view, &where, &found));
  return (fingerprint){{values[0], values[1]}, hypot(values[0], values[1])};
}

contest legendre_case(const problem *p) {
  run = *p;
  ours = transformed(p, wall_spec(p, SHEN_FAMILY_LEGENDRE, SHEN_BOUNDARY_DIRICHLET));
  chebyshev = transformed(p, wall_spec(p, SHEN_FAMILY_CHEBYSHEV, SHEN_BOUNDARY_DIRICHLET));
  require_agreement("difference", between_the_points(&ours), between_the_points(&chebyshev),
                    p->layout.single);
  require_agreement("backward_difference", field_fingerprint(&ours.output.field, NULL),
                    field_fingerprint(&ours.input.field, NULL), p->layout.single);
  return (contest){run_ours, run_chebyshev, "shen, Chebyshev", physical_bytes(p, ours.space),
                   ours.space};
}

/* Random coefficients of real fields. */
static double complex test_modes(const void *context, const int64_t *index) {
  (void)context;
  if (is_nyquist(index)) return 0;
  double complex value = noise(index, 0) + I * noise(index, 1);
  if (index[REAL] > 0) return value;
  int64_t n = run.n[FOURIER];
  int64_t mirror[INDICES] = {index[WALL], (n - index[FOURIER]) % n, 0, index[COMPONENT]};
  return value + noise(mirror, 0) - I * noise(mirror, 1);
}

static int32_t cross(const shen_points *points, void *context) {
  (void)context;
  if (points->element == SHEN_F32)
    cross_single(points->count, points->stride, points->input, points->output);
  else
    cross_double(points->count, points->stride, points->input, points->output);
  return SHEN_OK;
}

static shen_space *padded;

static void run_product(void) {
  check(shen_space_product(padded, padded, SHEN_PROJECTION_FORWARD, cross, NULL, &ours.input.view,
                           &ours.spectral.view));
}

contest nonlinear_case(const problem *p) {
  plan_peer(p, PEER_NONLINEAR);
  ours.space = create_space(p, wall_spec(p, SHEN_FAMILY_CHEBYSHEV, SHEN_BOUNDARY_NONE));
  shen_padding more = {SHEN_PADDING_FACTOR, 1.5}, padding[] = {more, more, more};
  padding[space_axis(p, WALL)] = (shen_padding){SHEN_PADDING_NONE, 0};
  check(shen_space_create_padded(ours.space, 3, padding, &padded));
  ours.input = create_array(p, ours.space, SHEN_SPECTRAL, 6);
  ours.spectral = create_array(p, ours.space, SHEN_SPECTRAL, 3);

  field_fill(&ours.input.field, (formula){test_modes, NULL}, NULL);
  field_fill(&fftw.input, (formula){test_modes, NULL}, &(formula){to_fftw_modes, NULL});
  run_product();
  fftw.forward();
  require_agreement(
      "difference", field_fingerprint(&ours.spectral.field, &(formula){compared, NULL}),
      field_fingerprint(&fftw.spectral, &(formula){from_fftw_modes, NULL}), p->layout.single);
  return (contest){run_product, fftw.forward, fftw.version, physical_bytes(p, ours.space), padded};
}
