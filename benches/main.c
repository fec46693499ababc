/* Times shen and a peer in turn on the same work, after checking that they agree. */
#include <stdlib.h>
#include <string.h>

#include "problem.h"
#include "program.h"

#define CASES                                                                                \
  "channel|lobatto|legendre|periodic|nonlinear|helmholtz|biharmonic|stokes|two_walls|plan|" \
  "transpose|tridiagonal|real_to_real"
static contest (*const cases[])(const problem *) = {
    channel_case,   lobatto_case,     legendre_case,    periodic_case,  nonlinear_case,
    helmholtz_case, biharmonic_case,  stokes_case,      two_walls_case, plan_case,
    transpose_case, tridiagonal_case, real_to_real_case};

static char *copy_from, *copy_to;
static int64_t copy_bytes;
static void copy_field(void) { memcpy(copy_to, copy_from, copy_bytes); }

/* The time that the slowest rank takes. */
static double milliseconds(void (*work)(void)) {
  MPI_Barrier(MPI_COMM_WORLD);
  double began = MPI_Wtime();
  work();
  return largest(1e3 * (MPI_Wtime() - began));
}

static int ascending(const void *a, const void *b) {
  return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double median(double *values, int64_t count) {
  qsort(values, count, sizeof *values, ascending);
  return (values[(count - 1) / 2] + values[count / 2]) / 2;
}

static problem read_problem(void) {
  static const int orders[3][3] = {
      {WALL, FOURIER, REAL}, {FOURIER, WALL, REAL}, {FOURIER, REAL, WALL}};
  problem p = {.threads = (int)flag_integer("threads", 1), .tune = flag_choice("tune", "no|yes")};
  int fewest = strcmp(flag_text("case"), "two_walls") == 0 ? 2 : 3;
  flag_sizes("n", fewest, 3, p.n);
  memcpy(p.layout.order, orders[flag_choice("wall", "first|middle|last")], sizeof p.layout.order);
  p.layout.ghosts = (int)flag_integer("ghosts", 0);
  p.layout.split = flag_choice("storage", "interleaved|split");
  p.layout.single = flag_choice("precision", "double|single");
  return p;
}

int main(int argc, char **argv) {
  flag flags[] = {
      {"case", "channel", CASES},
      {"n", "128,128,128", "sizes of the wall, Fourier and real Fourier axes; two for two_walls"},
      {"repeats", "15", "timings of each side"},
      {"wall", "first", "the wall axis in shen's row-major arrays: first, middle or last"},
      {"ghosts", "0", "ghost cells around shen's physical arrays"},
      {"storage", "interleaved", "shen's complex values: interleaved or split"},
      {"precision", "double", "double or single, on both sides"},
      {"threads", "1", "threads in each rank, on both sides"},
      {"tune", "no", "yes lets shen time its choices as it plans"},
      {"solver", "direct", "direct, or form, whose peer is the direct solver"},
      {"rotation", "no", "yes gives stokes a Coriolis force, and so the general solver"},
      {"kind", "redft10", "for real_to_real: " KINDS},
      {"axis", "first", "the axis of real_to_real: first, middle or last (contiguous)"},
      {"peer-padding", "planes",
       "FFTW's product pads one plane at a time (planes), or whole fields"},
      {0}};
  start(argc, argv, "Times shen against FFTW. Times are medians, in milliseconds.", flags);
  problem p = read_problem();
  int64_t repeats = flag_integer("repeats", 1);
  contest c = cases[flag_choice("case", CASES)](&p);

  copy_bytes = c.field_bytes;
  copy_from = memset(aligned_zeros(copy_bytes), 1, copy_bytes);
  copy_to = memset(aligned_zeros(copy_bytes), 2, copy_bytes);
  double *ours = allocate(3 * repeats, sizeof *ours), *theirs = ours + repeats,
         *copies = theirs + repeats;
  if (c.profiled) check(shen_space_reset_timings(c.profiled));
  for (int64_t i = 0; i < repeats; i++) {
    ours[i] = milliseconds(c.shen);
    if (c.peer) theirs[i] = milliseconds(c.peer);
    copies[i] = milliseconds(copy_field);
  }

  say("simd = %s\n", shen_simd_level());
  if (c.peer) say("peer = %s\n", c.peer_name);
  report("shen_ms", median(ours, repeats));
  if (c.peer) report("peer_ms", median(theirs, repeats));
  report("memcpy_ms", median(copies, repeats));
  if (c.profiled) {
    double exchanges;
    check(shen_space_timings(c.profiled, NULL, &exchanges, NULL, NULL));
    report("mean_exchange_ms", 1e3 * exchanges / repeats);
  }
  free(ours);
  MPI_Finalize();
}
