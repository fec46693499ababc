// The machinery of misuse.h. The argument is the ABI baseline, which lists the functions to try.

#include "misuse.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNT(list) ((int)(sizeof(list) / sizeof *(list)))

typedef enum { FAIL, PASS, EITHER } outcome;

static struct {
  const char *function;
  int collective;
  int turn;       // the mistake to make in this trial
  int offered;    // the mistakes that the arguments have offered so far
  int arguments;  // the arguments that have been seen so far
  int mistaken;   // whether some rank makes a mistake in this trial
  int done;
  outcome expected;
  shen_status status;  // the status of a failure, or 0 for any
} trial;

static struct {
  const char *function;
  int arguments;
} tried[256];
static int tried_count, trial_count;

enum { RESULTS = 1024, POOL = 8192 };
static double pool[POOL];
static int pool_used = RESULTS, results_used;
static const double guard = 0.5;

static shen_basis *a_basis, *destroyed;
static shen_matrix *a_matrix;

// Which of an argument's `count` mistakes this rank makes now, or -1.
static int pick(int count, const outcome outcomes[], shen_status status, int on_all_ranks) {
  const int which = trial.turn - trial.offered;
  trial.offered += count;
  trial.arguments++;
  if (which < 0 || which >= count) return -1;
  trial.mistaken = 1;
  trial.expected = outcomes ? outcomes[which] : FAIL;
  trial.status = status;
  return on_all_ranks || !trial.collective || my_rank == ranks - 1 ? which : -1;
}

void begin_trials(const char *function, int collective) {
  trial.function = function;
  trial.collective = collective;
  trial.turn = -1;
  trial.done = 0;
}

int next_trial(void) {
  if (trial.done) return 0;
  trial.turn++;
  trial.offered = trial.mistaken = results_used = 0;
  trial.expected = PASS;
  for (int i = 0; i < pool_used; i++) pool[i] = guard;
  if (pick(1, NULL, SHEN_ERROR_BUSY, 0) == 0) shen_refuse_next_call(SHEN_ERROR_BUSY, "refused");
  trial.arguments = 0;
  return 1;
}

static void demand(int holds, const char *what, shen_status status) {
  if (!holds) fprintf(stderr, "%s, mistake %d: status %d\n", trial.function, trial.turn, status);
  check(holds, what, __FILE__, __LINE__);
}

void judge(shen_status status) {
  trial_count++;
  demand(trial.expected != (status == SHEN_OK ? FAIL : PASS), "the outcome is as expected", status);
  if (status != SHEN_OK) {
    const size_t length = strcspn(shen_error_message(), ":");
    const char *rest =
        trial.function + (strncmp(shen_error_message(), trial.function, length) ? 0 : length);
    demand(!*rest || !strcmp(rest, "_fint"), "the message names the call", status);
    demand(status != SHEN_ERROR_INTERNAL, "a check caught the mistake", status);
    demand(!trial.status || status == trial.status, "the status tells the kind", status);
    int untouched = 1;
    for (int i = 0; i < pool_used; i++) untouched &= pool[i] == guard;
    demand(untouched, "the outputs are untouched", status);
  }
  if (!trial.mistaken) {
    trial.done = 1;
    mark_tried(trial.function);
    tried[tried_count - 1].arguments = trial.arguments;
  }
}

void mark_tried(const char *function) {
  CHECK(tried_count < COUNT(tried));
  tried[tried_count].function = function;
  tried[tried_count++].arguments = 99;
}

static void *some_handle(void *good, int on_all_ranks) {
  const int which = pick(4, NULL, SHEN_ERROR_HANDLE, on_all_ranks);
  if (which < 0) return good;
  int64_t dimension;
  const int is_basis = shen_basis_dimension(good, &dimension) == SHEN_OK;
  void *const bad[] = {NULL, destroyed, is_basis ? (void *)a_matrix : (void *)a_basis, pool};
  return bad[which];
}

void *handle(void *good) { return some_handle(good, 0); }

void *lead(void *good) { return some_handle(good, 1); }

int32_t lead_comm(void) {
  const int32_t values[] = {MPI_Comm_c2f(comm), MPI_Comm_c2f(MPI_COMM_NULL), -1, INT32_MAX};
  return values[1 + pick(3, NULL, SHEN_ERROR_MPI, 1)];
}

int32_t lead_count(int32_t good) {
  good = (int32_t[]){good, 0, -1}[1 + pick(2, NULL, SHEN_ERROR_ARGUMENT, 1)];
  trial.arguments--;
  return pick(1, NULL, SHEN_ERROR_ARGUMENT, 0) < 0 ? good : INT32_MAX;
}

static int64_t integer(int64_t good, int64_t most, outcome for_most) {
  const int64_t values[] = {good, -1, -most - 1, most};
  return values[1 + pick(3, (outcome[]){FAIL, FAIL, for_most}, 0, 0)];
}

int32_t i32(int32_t good) { return (int32_t)integer(good, INT32_MAX, FAIL); }

int64_t i64(int64_t good) { return integer(good, INT64_MAX, FAIL); }

int32_t unbounded32(int32_t good) { return (int32_t)integer(good, INT32_MAX, EITHER); }

int64_t unbounded64(int64_t good) { return integer(good, INT64_MAX, EITHER); }

int64_t offset(int64_t good) {
  return (int64_t[]){good, INT64_MIN, INT64_MAX}[1 + pick(2, NULL, SHEN_ERROR_ARGUMENT, 0)];
}

int32_t choice(int32_t good) {
  const int32_t foreign = good == SHEN_WALL_LOWER ? SHEN_PHYSICAL : SHEN_WALL_LOWER;
  return (int32_t[]){good, -1, INT32_MAX, foreign}[1 + pick(3, NULL, SHEN_ERROR_ARGUMENT, 0)];
}

double real(double good) { return (double[]){good, NAN, INFINITY}[1 + pick(2, NULL, 0, 0)]; }

int present(void) { return pick(1, NULL, 0, 0) < 0; }

void *pointer(const void *good) { return present() ? (void *)good : NULL; }

const char *text(const char *good) {
  return (const char *[]){good, NULL, "\xff"}[1 + pick(2, NULL, SHEN_ERROR_ARGUMENT, 0)];
}

// `older` is the outcome for a struct that ends after its size.
static void *resized(const void *good, outcome older) {
  static int64_t copy[64];
  int64_t size;
  memcpy(&size, good, sizeof size);
  const int64_t sizes[] = {0, -8, size - 1, INT64_MAX - 7, 8, size + 16, size + 16};
  const int which = pick(7, (outcome[]){FAIL, FAIL, FAIL, FAIL, older, PASS, FAIL}, 0, 0);
  if (which < 0) return (void *)good;
  memset(copy, 0, sizeof copy);
  memcpy(copy, good, (size_t)size);
  copy[0] = sizes[which];
  // The last mistake sets a field that this version does not have.
  copy[size / 8 + 1] = which == 6;
  return copy;
}

void *tagged(const void *good) {
  trial.arguments--;
  return pointer(resized(good, FAIL));
}

void *options(const void *good) { return resized(good, PASS); }

const shen_array *optional_array(shen_array good) {
  static shen_array copies[8];
  static int next;
  shen_array *copy = &copies[next++ % COUNT(copies)];
  *copy = good;
  switch (pick(9, NULL, SHEN_ERROR_ARRAY, 0)) {
    case 0:
      copy->data = NULL;
      break;
    case 1:
      copy->data = (char *)good.data + 1;
      break;
    case 2:
      copy->element = 0;
      break;
    case 3:
      copy->rank = -1;
      break;
    case 4:
      copy->rank = INT32_MAX;
      break;
    case 5:
      copy->shape[0] = -1;
      break;
    case 6:
      copy->shape[0] = INT64_MAX;
      break;
    case 7:
      copy->strides[0] = INT64_MIN;
      break;
    case 8:
      copy->strides[0] += 1;
      break;
    default:
      break;
  }
  trial.arguments--;
  return resized(copy, FAIL);
}

const shen_array *array(shen_array good) {
  trial.arguments--;
  return pointer(optional_array(good));
}

void *optional_result(void) {
  results_used += 64;
  CHECK(results_used <= RESULTS);
  return anything(&pool[results_used - 64]);
}

void *result(void) {
  trial.arguments--;
  return pointer(optional_result());
}

void *anything(void *value) {
  trial.arguments++;
  return value;
}

shen_array watched(shen_element element, int32_t rank, const int64_t shape[]) {
  shen_array view;
  OK(shen_array_dense(element, SHEN_ROW_MAJOR, rank, shape, &pool[pool_used], &view));
  pool_used += 2 * (int)elements(&view);
  CHECK(pool_used <= POOL && shape[0] >= 2);
  return view;
}

// Every function of the baseline was tried, with all its arguments.
static void check_coverage(const char *path) {
  FILE *baseline = fopen(path, "r");
  char line[512], name[128];
  int functions = 0;
  CHECK(baseline != NULL);
  while (fgets(line, sizeof line, baseline)) {
    if (sscanf(line, "function %127s", name) != 1) continue;
    int arguments = 1, found = 0;
    for (const char *c = line; *c; c++) arguments += *c == ',';
    for (int i = 0; i < tried_count; i++) {
      found |= !strcmp(tried[i].function, name) && tried[i].arguments >= arguments;
    }
    check(found, name, "not tried in misuse_calls.c", 0);
    functions++;
  }
  fclose(baseline);
  CHECK(functions > 0);
  if (my_rank == 0) printf("%d functions, %d trials\n", functions, trial_count);
}

int main(int argc, char **argv) {
  start_test();
  CHECK(argc == 2);
  a_basis = new_basis(SHEN_FAMILY_LEGENDRE, 4, 0);
  destroyed = new_basis(SHEN_FAMILY_LEGENDRE, 4, 0);
  OK(shen_basis_destroy(destroyed));
  OK(shen_matrix_create_galerkin(a_basis, 0, a_basis, 0, &a_matrix));
  try_every_function();
  check_coverage(argv[1]);
  return finish_test();
}
