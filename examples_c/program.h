/* What the example programs share: starting MPI, flags, error checks and printed results. */
#ifndef PROGRAM_H
#define PROGRAM_H

#include <mpi.h>
#include <shen.h>
#include <stddef.h>
#include <stdint.h>

#define PI 3.14159265358979323846

/* A flag `--name value`. A table of flags ends with {0}. */
typedef struct {
  const char *name;
  const char *value; /* the default, until the command line gives another */
  const char *help;
} flag;

/* Starts MPI and reads the command line into `flags`. Answers --help, refuses an unknown flag. */
void start(int argc, char **argv, const char *summary, flag *flags);

/* A flag's value. One that is malformed or out of range stops the program. */
const char *flag_text(const char *name);
double flag_real(const char *name);
double flag_positive(const char *name);
int64_t flag_integer(const char *name, int64_t least);
/* Reads from `fewest` to `most` sizes with commas between them, and returns how many. */
int flag_sizes(const char *name, int fewest, int most, int64_t *sizes);
/* The position of the value among `choices`, such as "gauss|lobatto". */
int flag_choice(const char *name, const char *choices);

/* The basis of a wall axis, as --family and --quadrature choose it. */
#define FAMILY_FLAG {"family", "chebyshev", "chebyshev or legendre"}
#define QUADRATURE_FLAG {"quadrature", "gauss", "gauss or lobatto"}
shen_family flag_family(void);
shen_quadrature flag_quadrature(void);

/* Stops the job with the library's message unless `status` is success. */
void check(shen_status status);
/* Stops the job with a message. All ranks call it. */
void fail(const char *format, ...);
/* Zeroed memory, or the end of the job. */
void *allocate(int64_t count, size_t size);
/* This rank's block of a zeroed, row-major field of doubles. Release it with free(field.data). */
shen_array allocate_field(shen_space *space, shen_side side);

/* Prints on rank 0 only. */
void say(const char *format, ...);
/* Prints `key = value` on rank 0. */
void report(const char *key, double value);

/* The larger of two values, where NaN wins, so that a maximum cannot hide one. */
double larger(double a, double b);
/* The largest value on any rank, where NaN counts as infinite. */
double largest(double value);

#endif
