/* Compiled once for each precision. */
#include "peer.h"

#include <fftw3-mpi.h>
#include <string.h>

#include "program.h"

#ifdef PEER_SINGLE
#define FFTW(name) fftwf_##name
#define PEER peer_single
#define CROSS cross_single
typedef float real;
#else
#define FFTW(name) fftw_##name
#define PEER peer_double
#define CROSS cross_double
typedef double real;
#endif

typedef FFTW(complex) cplx;
typedef FFTW(plan) plan;
typedef FFTW(iodim64) dim;

enum { INPUTS = 6, OUTPUTS = 3 };

/* Sizes along the wall, Fourier and real axes, and the real axis's number of modes. */
static ptrdiff_t n0, n1, n2, modes;
/* This rank's planes in physical space, its rows in spectral space, and the complex values that
 * hold either. */
static ptrdiff_t planes, first_plane, rows, first_row, capacity;
static int ranks;

static real *reals(ptrdiff_t count) { return aligned_zeros(count * (ptrdiff_t)sizeof(real)); }

static plan checked(plan p) {
  if (!p) fail("FFTW cannot plan this size");
  return p;
}

static void decompose(const int64_t *n) {
  n0 = n[WALL], n1 = n[FOURIER], n2 = n[REAL], modes = n2 / 2 + 1;
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  capacity = FFTW(mpi_local_size_3d_transposed)(n0, n1, modes, MPI_COMM_WORLD, &planes,
                                                &first_plane, &rows, &first_row);
  capacity = (capacity + 7) / 8 * 8; /* fields side by side keep one alignment */
}

static field physical_field(real *data, ptrdiff_t row_length) {
  int64_t size = sizeof(real);
  return (field){.re = (char *)data,
                 .single = size == sizeof(float),
                 .start = {first_plane},
                 .count = {planes, n1, n2, 1},
                 .stride = {n1 * row_length * size, row_length * size, size}};
}

/* Spectral fields are [wall][row][mode] on one rank, and [row][wall][mode] after a transpose. */
static ptrdiff_t wall_stride(void) { return ranks > 1 ? modes : n1 * modes; }
static ptrdiff_t row_stride(void) { return ranks > 1 ? n0 * modes : modes; }

static field spectral_field(real *data, int components) {
  int64_t size = sizeof(cplx);
  return (field){.re = (char *)data,
                 .im = (char *)(data + 1),
                 .single = size == 2 * sizeof(float),
                 .start = {0, first_row},
                 .count = {n0, rows, modes, components},
                 .stride = {wall_stride() * size, row_stride() * size, size, capacity * size}};
}

static plan plan_wall(FFTW(r2r_kind) kind, real *in, real *out) {
  dim wall = {n0, 2 * wall_stride(), 2 * wall_stride()};
  dim lines[] = {{rows, 2 * row_stride(), 2 * row_stride()}, {2 * modes, 1, 1}};
  return checked(FFTW(plan_guru64_r2r)(1, &wall, 2, lines, in, out, &kind, FFTW_MEASURE));
}

static plan plan_transpose(ptrdiff_t from, ptrdiff_t to, real *in, real *out) {
  return checked(FFTW(mpi_plan_many_transpose)(from, to, 2 * modes, FFTW_MPI_DEFAULT_BLOCK,
                                               FFTW_MPI_DEFAULT_BLOCK, in, out, MPI_COMM_WORLD,
                                               FFTW_MEASURE));
}

/* Transforms: a list of plans each way, where a null plan is a step that this case lacks. */
static plan forward_steps[3], backward_steps[3];

static void run_steps(const plan *steps) {
  for (int i = 0; i < 3; i++)
    if (steps[i]) FFTW(execute)(steps[i]);
}
static void forward(void) { run_steps(forward_steps); }
static void backward(void) { run_steps(backward_steps); }

static peer transforms(peer_work work) {
  bool whole_mpi_plan = work == PEER_PERIODIC && ranks > 1;
  ptrdiff_t row_length = whole_mpi_plan ? 2 * modes : n2;
  real *in = reals(2 * capacity), *out = reals(2 * capacity), *hat = reals(2 * capacity);
  if (whole_mpi_plan) {
    forward_steps[0] = checked(FFTW(mpi_plan_dft_r2c_3d)(
        n0, n1, n2, in, (cplx *)hat, MPI_COMM_WORLD, FFTW_MEASURE | FFTW_MPI_TRANSPOSED_OUT));
    backward_steps[0] = checked(FFTW(mpi_plan_dft_c2r_3d)(
        n0, n1, n2, (cplx *)hat, out, MPI_COMM_WORLD, FFTW_MEASURE | FFTW_MPI_TRANSPOSED_IN));
  } else {
    /* The first axis is either one more dimension of the FFT, or a loop over planes. */
    int loops = work == PEER_PERIODIC ? 0 : 1;
    dim to[] = {{planes, n1 * n2, n1 * modes}, {n1, n2, modes}, {n2, 1, 1}};
    dim from[] = {{planes, n1 * modes, n1 * n2}, {n1, modes, n2}, {n2, 1, 1}};
    real *slab = ranks > 1 ? reals(2 * capacity) : hat;
    forward_steps[0] = checked(FFTW(plan_guru64_dft_r2c)(3 - loops, to + loops, loops, to, in,
                                                         (cplx *)slab, FFTW_MEASURE));
    backward_steps[2] = checked(FFTW(plan_guru64_dft_c2r)(3 - loops, from + loops, loops, from,
                                                          (cplx *)slab, out, FFTW_MEASURE));
    if (ranks > 1) {
      forward_steps[1] = plan_transpose(n0, n1, slab, hat);
      backward_steps[1] = plan_transpose(n1, n0, hat, slab);
    }
    if (work != PEER_PERIODIC) {
      forward_steps[2] = plan_wall(work == PEER_GAUSS ? FFTW_REDFT10 : FFTW_REDFT00, hat, hat);
      backward_steps[0] = plan_wall(work == PEER_GAUSS ? FFTW_REDFT01 : FFTW_REDFT00, hat, hat);
    }
  }
  return (peer){physical_field(in, row_length),
                spectral_field(hat, 1),
                physical_field(out, row_length),
                forward,
                backward,
                FFTW(version)};
}

/* The cross product. After the wall transforms it takes a batch of planes through padding, the
 * Fourier transforms, the product and back. Columns of modes that padding adds are not
 * transformed. */
static struct {
  ptrdiff_t m1, m2, padded_modes, columns, batch, points;
  real *in, *out, *slabs, *spare, *values;
  cplx *tall, *wide;
  plan from_wall, to_wall, to_planes, to_rows, columns_back, rows_back, rows_forth, columns_forth;
} p;

static cplx *slab_row(int component, ptrdiff_t plane, ptrdiff_t row) {
  return (cplx *)p.slabs + component * capacity + (plane * n1 + row) * modes;
}

static ptrdiff_t padded_row(ptrdiff_t plane, ptrdiff_t row) {
  return plane * p.m1 + (2 * row < n1 ? row : row + p.m1 - n1);
}

static void to_values(int component, ptrdiff_t plane) {
  for (ptrdiff_t b = 0; b < p.batch; b++)
    for (ptrdiff_t row = 0; row < n1; row++)
      memcpy(p.tall + padded_row(b, row) * p.columns, slab_row(component, plane + b, row),
             p.columns * sizeof(cplx));
  FFTW(execute)(p.columns_back);
  for (ptrdiff_t row = 0; row < p.batch * p.m1; row++)
    memset(p.wide + row * p.padded_modes + p.columns, 0,
           (p.padded_modes - p.columns) * sizeof(cplx));
  FFTW(execute_dft_c2r)(p.rows_back, p.wide, p.values + component * p.points);
}

static void from_values(int component, ptrdiff_t plane) {
  FFTW(execute_dft_r2c)(p.rows_forth, p.values + (INPUTS + component) * p.points, p.wide);
  FFTW(execute)(p.columns_forth);
  for (ptrdiff_t b = 0; b < p.batch; b++)
    for (ptrdiff_t row = 0; row < n1; row++)
      memcpy(slab_row(component, plane + b, row), p.wide + padded_row(b, row) * p.padded_modes,
             p.columns * sizeof(cplx));
}

static void difference_of_products(int64_t count, const real *a, const real *b, const real *c,
                                   const real *d, real *restrict out) {
  for (int64_t i = 0; i < count; i++) out[i] = a[i] * b[i] - c[i] * d[i];
}

void CROSS(int64_t count, int64_t stride, const real *in, real *out) {
  enum { CHUNK = 256 }; /* points whose nine values stay in the first-level cache */
  for (int64_t first = 0; first < count; first += CHUNK) {
    const real *a = in + first, *b = a + 3 * stride;
    for (int c = 0; c < OUTPUTS; c++) {
      int64_t next = (c + 1) % 3 * stride, last = (c + 2) % 3 * stride;
      difference_of_products(count - first < CHUNK ? count - first : CHUNK, a + next, b + last,
                             a + last, b + next, out + c * stride + first);
    }
  }
}

static void product(void) {
  for (int c = 0; c < INPUTS; c++) {
    real *slab = p.slabs + 2 * c * capacity;
    FFTW(execute_r2r)(p.from_wall, p.in + 2 * c * capacity, ranks > 1 ? p.spare : slab);
    if (ranks > 1) FFTW(mpi_execute_r2r)(p.to_planes, p.spare, slab);
  }
  for (ptrdiff_t plane = 0; plane < planes; plane += p.batch) {
    for (int c = 0; c < INPUTS; c++) to_values(c, plane);
    CROSS(p.batch * p.m1 * p.m2, p.points, p.values, p.values + INPUTS * p.points);
    for (int c = 0; c < OUTPUTS; c++) from_values(c, plane);
  }
  for (int c = 0; c < OUTPUTS; c++) {
    real *slab = p.slabs + 2 * c * capacity;
    if (ranks > 1) FFTW(mpi_execute_r2r)(p.to_rows, slab, p.spare);
    FFTW(execute_r2r)(p.to_wall, ranks > 1 ? p.spare : slab, p.out + 2 * c * capacity);
  }
}

static peer nonlinear(bool whole_fields) {
  p.m1 = 3 * n1 / 2, p.m2 = 3 * n2 / 2, p.padded_modes = p.m2 / 2 + 1, p.columns = (n2 + 1) / 2;
  p.batch = whole_fields && planes > 0 ? planes : 1;
  /* Rounded up to keep the alignment, and offset so that the fields use different cache sets. */
  p.points = (p.batch * p.m1 * p.m2 + 15) / 16 * 16 + 48;
  p.in = reals(2 * INPUTS * capacity), p.slabs = reals(2 * INPUTS * capacity);
  p.out = reals(2 * OUTPUTS * capacity), p.spare = reals(2 * capacity);
  p.values = reals((INPUTS + OUTPUTS) * p.points);
  ptrdiff_t lines = p.batch * p.m1;
  p.tall = (cplx *)reals(2 * lines * p.columns), p.wide = (cplx *)reals(2 * lines * p.padded_modes);

  p.from_wall = plan_wall(FFTW_REDFT01, p.in, p.spare);
  p.to_wall = plan_wall(FFTW_REDFT10, p.spare, p.out);
  if (ranks > 1) {
    p.to_planes = plan_transpose(n1, n0, p.spare, p.slabs);
    p.to_rows = plan_transpose(n0, n1, p.slabs, p.spare);
  }
  ptrdiff_t wide_plane = p.m1 * p.padded_modes;
  p.columns_back = checked(
      FFTW(plan_guru64_dft)(1, &(dim){p.m1, p.columns, p.padded_modes}, 2,
                            (dim[]){{p.batch, p.m1 * p.columns, wide_plane}, {p.columns, 1, 1}},
                            p.tall, p.wide, FFTW_BACKWARD, FFTW_MEASURE));
  p.columns_forth =
      checked(FFTW(plan_guru64_dft)(1, &(dim){p.m1, p.padded_modes, p.padded_modes}, 2,
                                    (dim[]){{p.batch, wide_plane, wide_plane}, {p.columns, 1, 1}},
                                    p.wide, p.wide, FFTW_FORWARD, FFTW_MEASURE));
  p.rows_back = checked(FFTW(plan_guru64_dft_c2r)(1, &(dim){p.m2, 1, 1}, 1,
                                                  &(dim){lines, p.padded_modes, p.m2}, p.wide,
                                                  p.values, FFTW_MEASURE));
  p.rows_forth = checked(FFTW(plan_guru64_dft_r2c)(1, &(dim){p.m2, 1, 1}, 1,
                                                   &(dim){lines, p.m2, p.padded_modes}, p.values,
                                                   p.wide, FFTW_MEASURE | FFTW_DESTROY_INPUT));
  memset(p.tall, 0, lines * p.columns * sizeof(cplx)); /* planning wrote over the padding */
  return (peer){.input = spectral_field(p.in, INPUTS),
                .spectral = spectral_field(p.out, OUTPUTS),
                .forward = product,
                .version = FFTW(version)};
}

peer PEER(peer_problem problem) {
  if (problem.threads > 1) FFTW(init_threads)();
  FFTW(mpi_init)();
  if (problem.threads > 1) FFTW(plan_with_nthreads)(problem.threads);
  decompose(problem.n);
  return problem.work == PEER_NONLINEAR ? nonlinear(problem.whole_fields)
                                        : transforms(problem.work);
}
