// Tries a call with each mistake in turn, and last with none.
//
// A call is written once, with its good arguments inside the functions below. Each of those knows
// the mistakes that suit it, and makes one when its turn has come. In a collective call only the
// last rank makes it, and all ranks must fail.

#ifndef MISUSE_H
#define MISUSE_H

#include "support.h"

#define TRY(collective, function, ...) \
  for (begin_trials(#function, collective); next_trial();) judge(function(__VA_ARGS__))
#define LOCAL(...) TRY(0, __VA_ARGS__)
#define COLLECTIVE(...) TRY(1, __VA_ARGS__)

void begin_trials(const char *function, int collective);
int next_trial(void);
void judge(shen_status status);
// Records a function that is tried in another way.
void mark_tried(const char *function);

// Null, destroyed, of another kind, or never a handle.
void *handle(void *good);
// The same on all ranks, for the handle or communicator through which ranks reach each other.
void *lead(void *good);
int32_t lead_comm(void);
int32_t lead_count(int32_t good);
// Negative or huge.
int32_t i32(int32_t good);
int64_t i64(int64_t good);
// The same, where a huge value may be taken.
int32_t unbounded32(int32_t good);
int64_t unbounded64(int64_t good);
// Huge, of either sign.
int64_t offset(int64_t good);
// Negative, huge, or of another enumeration.
int32_t choice(int32_t good);
// Not finite.
double real(double good);
// Null.
void *pointer(const void *good);
int present(void);
// Null, or not UTF-8.
const char *text(const char *good);
// Older, newer or absurd sizes; for `options`, null is good.
void *tagged(const void *good);
void *options(const void *good);
// The same, and each field wrong.
const shen_array *array(shen_array good);
const shen_array *optional_array(shen_array good);
// Null in place of room for results, which a refused call must not touch.
void *result(void);
void *optional_result(void);
// An argument that has no wrong value.
void *anything(void *value);

// An array that a refused call must not touch.
shen_array watched(shen_element element, int32_t rank, const int64_t shape[]);

void try_every_function(void);

#endif
