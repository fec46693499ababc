// What the C tests share. A failed check stops the job.

#ifndef SUPPORT_H
#define SUPPORT_H

#include <complex.h>
#include <math.h>
#include <mpi.h>
#include <shen.h>

#define PI 3.14159265358979323846

#define CHECK(condition) check((condition), #condition, __FILE__, __LINE__)
#define OK(call) check((call) == SHEN_OK, #call, __FILE__, __LINE__)
#define SMALL(error, limit) check_small((error), (limit), #error, __FILE__, __LINE__)
// The call fails with `status`, and its message holds `text`.
#define FAILS(call, status, text) check_failure((call), (status), (text), #call, __FILE__, __LINE__)

void check(int holds, const char *what, const char *file, int line);
void check_small(double error, double limit, const char *what, const char *file, int line);
void check_failure(shen_status found, shen_status expected, const char *text, const char *what,
                   const char *file, int line);

// All ranks, this one, and their number.
extern MPI_Comm comm;
extern int my_rank, ranks;
// A number that no other running test has, for the names of files.
extern long job;

void start_test(void);
// Frees all that `zeros` gave, and finishes MPI.
int finish_test(void);

void *zeros(int64_t bytes);
shen_basis *new_basis(shen_family family, int64_t n, shen_boundary boundary);
// Zeros in double precision, in row-major order.
shen_array new_array(shen_element element, int32_t rank, const int64_t shape[]);
shen_array new_field(shen_space *space, shen_side side);

// Elements are numbered in row-major order, whatever the strides.
int64_t elements(const shen_array *array);
double complex get(const shen_array *array, int64_t number);
void put(const shen_array *array, int64_t number, double complex value);
// The largest difference between two arrays of one shape. NaN counts as infinite.
double distance(const shen_array *first, const shen_array *second);

// A function of the coordinates, and of the component or field.
typedef double complex formula(const double x[], int field);
void fill(shen_space *space, const shen_array *values, formula *f);
double error_from(shen_space *space, const shen_array *values, formula *f);
// The same for the values of a series.
double series_error(shen_space *space, const shen_array *coefficients, formula *f);

#endif
