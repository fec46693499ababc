/* What the cases share: spaces and arrays in the layout that the flags ask for. */
#ifndef PROBLEM_H
#define PROBLEM_H

#include <shen.h>

#include "field.h"

/* One run's sizes and options. Sizes are indexed by WALL, FOURIER and REAL. */
typedef struct {
  int64_t n[3];
  layout layout;
  int threads;
  bool tune;
} problem;

/* The two things to time. The peer may be absent. */
typedef struct {
  void (*shen)(void), (*peer)(void);
  const char *peer_name;
  int64_t field_bytes; /* of this rank's physical field */
  shen_space *profiled;
} contest;

/* An array in both descriptions. */
typedef struct {
  field field;
  shen_array view;
} array;

/* The given basis x Fourier x real Fourier, with the axes in the layout's order. */
shen_space *create_space(const problem *p, shen_basis_spec wall);
/* The same with another wall basis, shared out over the ranks as `space` is. */
shen_space *derive_space(const problem *p, shen_space *space, shen_basis_spec wall);
shen_basis_spec wall_spec(const problem *p, int32_t family, int32_t boundary);
/* Where one of WALL, FOURIER and REAL is among the space's axes. */
int space_axis(const problem *p, int index);
array create_array(const problem *p, shen_space *space, shen_side side, int components);
int64_t physical_bytes(const problem *p, shen_space *space);

/* Each prepares a case, and checks its answer. */
contest channel_case(const problem *p);
contest lobatto_case(const problem *p);
contest legendre_case(const problem *p);
contest periodic_case(const problem *p);
contest nonlinear_case(const problem *p);
contest helmholtz_case(const problem *p);
contest biharmonic_case(const problem *p);
contest stokes_case(const problem *p);
contest two_walls_case(const problem *p);
contest plan_case(const problem *p);
contest transpose_case(const problem *p);
contest tridiagonal_case(const problem *p);
contest real_to_real_case(const problem *p);

/* FFTW's real-to-real kinds, in the order of shen's families. */
#define KINDS "redft00|redft10|redft01|redft11|rodft00|rodft10|rodft01|rodft11"

#endif
