#include "field.h"

#include <math.h>
#include <string.h>

#include "program.h"

enum { CACHE_LINE = 64 };

void *aligned_zeros(int64_t bytes) {
  char *memory = allocate(bytes + CACHE_LINE, 1);
  return memory + (CACHE_LINE - (uintptr_t)memory % CACHE_LINE);
}

field field_create(const int64_t *start, const int64_t *count, layout how) {
  field f = {.single = how.single};
  memcpy(f.start, start, sizeof f.start);
  memcpy(f.count, count, sizeof f.count);
  int64_t real_size = how.single ? sizeof(float) : sizeof(double);
  int64_t bytes = how.is_complex && !how.split ? 2 * real_size : real_size, first = 0;
  for (int position = 2; position >= 0; position--) {
    int axis = how.order[position];
    f.stride[axis] = bytes;
    first += how.ghosts * bytes;
    bytes *= count[axis] + 2 * how.ghosts;
  }
  f.stride[COMPONENT] = bytes;
  bytes *= count[COMPONENT];
  f.re = (char *)aligned_zeros(bytes) + first;
  if (how.is_complex) f.im = how.split ? (char *)aligned_zeros(bytes) + first : f.re + real_size;
  return f;
}

/* Finds the global index and the byte offset of the block's element number `position`. */
static int64_t locate(const field *f, int64_t position, int64_t *index) {
  static const int fastest_first[] = {REAL, FOURIER, WALL, COMPONENT};
  int64_t offset = 0;
  for (int i = 0; i < INDICES; i++) {
    int axis = fastest_first[i];
    index[axis] = f->start[axis] + position % f->count[axis];
    offset += position % f->count[axis] * f->stride[axis];
    position /= f->count[axis];
  }
  return offset;
}

static int64_t elements(const field *f) {
  return f->count[WALL] * f->count[FOURIER] * f->count[REAL] * f->count[COMPONENT];
}

static double load(const field *f, const char *address) {
  return f->single ? *(const float *)address : *(const double *)address;
}

static void store(const field *f, char *address, double value) {
  if (f->single)
    *(float *)address = (float)value;
  else
    *(double *)address = value;
}

void field_fill(const field *f, formula values, const formula *weight) {
  for (int64_t position = 0; position < elements(f); position++) {
    int64_t index[INDICES], offset = locate(f, position, index);
    double complex value = values.at(values.context, index);
    if (weight) value *= weight->at(weight->context, index);
    store(f, f->re + offset, creal(value));
    if (f->im) store(f, f->im + offset, cimag(value));
  }
}

fingerprint field_fingerprint(const field *f, const formula *weight) {
  double complex sums[3] = {0};
  for (int64_t position = 0; position < elements(f); position++) {
    int64_t index[INDICES], offset = locate(f, position, index);
    double complex value = load(f, f->re + offset) + (f->im ? I * load(f, f->im + offset) : 0);
    if (weight) value *= weight->at(weight->context, index);
    sums[0] += value * noise(index, -1);
    sums[1] += value * noise(index, -2);
    sums[2] += value * conj(value);
  }
  MPI_Allreduce(MPI_IN_PLACE, sums, 6, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  return (fingerprint){{sums[0], sums[1]}, sqrt(creal(sums[2]))};
}

void require_agreement(const char *key, fingerprint a, fingerprint b, bool single) {
  double difference = larger(cabs(a.sum[0] - b.sum[0]), cabs(a.sum[1] - b.sum[1])) / a.norm;
  report(key, difference);
  if (!(difference < (single ? 1e-3 : 1e-9))) fail("the answers disagree: %s is too large", key);
}

/* The mixing function of the SplitMix64 generator. */
double noise(const int64_t *index, int seed) {
  uint64_t x = (uint64_t)seed;
  for (int i = 0; i < INDICES; i++) x = x * 0x9e3779b97f4a7c15u + (uint64_t)index[i];
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9u;
  x = (x ^ (x >> 27)) * 0x94d049bb133111ebu;
  return (double)((x ^ (x >> 31)) >> 11) * 0x1p-52 - 1;
}
