/* FFTW doing the work of a case, with FFTW_MEASURE plans, in the layout that suits it: the wall
 * axis slowest, and slabs on several ranks. It leaves out scaling and the conversion to Shen
 * coefficients, which shen's side does within its time. */
#ifndef PEER_H
#define PEER_H

#include "field.h"

typedef enum { PEER_GAUSS, PEER_LOBATTO, PEER_PERIODIC, PEER_NONLINEAR } peer_work;

typedef struct {
  peer_work work;
  int64_t n[3];
  int threads;
  bool whole_fields; /* for PEER_NONLINEAR: pad whole fields, not one plane at a time */
} peer_problem;

typedef struct {
  /* Transforms go input -> spectral -> output. The product goes from the six spectral fields of
   * input to the three of spectral, and has no backward step. */
  field input, spectral, output;
  void (*forward)(void), (*backward)(void);
  const char *version;
} peer;

/* There is one peer at a time. */
peer peer_double(peer_problem problem);
peer peer_single(peer_problem problem);

/* The pointwise part of the product, which both sides call: three fields from six, `stride` apart.
 */
void cross_double(int64_t count, int64_t stride, const double *in, double *out);
void cross_single(int64_t count, int64_t stride, const float *in, float *out);

#endif
