/* A rank's block of distributed fields, in any layout, addressed by global index. It lets the two
 * sides of a comparison be filled and compared although they store and distribute differently. */
#ifndef FIELD_H
#define FIELD_H

#include <complex.h>
#include <stdbool.h>
#include <stdint.h>

/* Indices come in this order, whatever the order in memory. */
enum { WALL, FOURIER, REAL, COMPONENT, INDICES };

typedef struct {
  char *re, *im; /* im is null for real values */
  bool single;
  int64_t start[INDICES], count[INDICES], stride[INDICES]; /* strides in bytes */
} field;

typedef struct {
  int order[3]; /* the axes in memory, slowest first; components are slower still */
  int ghosts;   /* cells on each side of each axis */
  bool single, is_complex, split;
} layout;

/* A value for each global index. */
typedef struct {
  double complex (*at)(const void *context, const int64_t *index);
  const void *context;
} formula;

/* Sums of a field's values with pseudo-random signs and weights. Fields that differ anywhere by
 * some fraction of their norm have fingerprints that differ by about that fraction. */
typedef struct {
  double complex sum[2];
  double norm;
} fingerprint;

/* Zeroed memory on a cache line's boundary. It lasts as long as the program. */
void *aligned_zeros(int64_t bytes);
field field_create(const int64_t *start, const int64_t *count, layout how);
/* Sets each value to `values` times `weight`. A null weight is 1. */
void field_fill(const field *f, formula values, const formula *weight);
/* The fingerprint, over all ranks, of each value times `weight`. */
fingerprint field_fingerprint(const field *f, const formula *weight);
/* Prints how far two fingerprints differ, and stops the program if that is more than rounding. */
void require_agreement(const char *key, fingerprint a, fingerprint b, bool single);

/* A number in [-1, 1) that depends only on its arguments. */
double noise(const int64_t *index, int seed);

#endif
