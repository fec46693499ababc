#include "program.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static flag *known_flags;
static const char *program_name;
static int this_rank;

void say(const char *format, ...) {
  if (this_rank != 0) return;
  va_list arguments;
  va_start(arguments, format);
  vprintf(format, arguments);
  va_end(arguments);
  fflush(stdout);
}

void report(const char *key, double value) { say("%s = %.15e\n", key, value); }

void fail(const char *format, ...) {
  if (this_rank == 0) {
    va_list arguments;
    va_start(arguments, format);
    fprintf(stderr, "%s: ", program_name);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
  }
  MPI_Finalize();
  exit(EXIT_FAILURE);
}

/* For a failure that other ranks may not share. */
static void abort_job(const char *message) {
  fprintf(stderr, "%s: %s\n", program_name, message);
  MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
}

void check(shen_status status) {
  if (status != SHEN_OK) abort_job(shen_error_message());
}

void *allocate(int64_t count, size_t size) {
  void *memory = calloc(count > 0 ? (size_t)count : 1, size);
  if (!memory) abort_job("out of memory");
  return memory;
}

shen_array allocate_field(shen_space *space, shen_side side) {
  int64_t bytes;
  shen_array field = SHEN_INIT(shen_array, .data = NULL);
  check(shen_space_bytes(space, side, SHEN_F64, &bytes));
  check(shen_space_view(space, side, SHEN_F64, SHEN_ROW_MAJOR, allocate(bytes, 1), &field));
  return field;
}

double larger(double a, double b) { return isnan(a) || a > b ? a : b; }

double largest(double value) {
  if (isnan(value)) value = INFINITY;
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  return value;
}

static flag *find(const char *name, size_t length) {
  for (flag *f = known_flags; f->name; f++)
    if (strlen(f->name) == length && strncmp(f->name, name, length) == 0) return f;
  fail("unknown flag --%.*s; --help lists the flags", (int)length, name);
  return NULL;
}

static void help(const char *summary) {
  say("%s\n\nUsage: %s [--flag value]...\n\n", summary, program_name);
  for (const flag *f = known_flags; f->name; f++)
    say("  --%-12s %s (default: %s)\n", f->name, f->help, *f->value ? f->value : "none");
  MPI_Finalize();
  exit(EXIT_SUCCESS);
}

void start(int argc, char **argv, const char *summary, flag *flags) {
  int thread_support;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &thread_support);
  MPI_Comm_rank(MPI_COMM_WORLD, &this_rank);
  const char *slash = strrchr(argv[0], '/');
  program_name = slash ? slash + 1 : argv[0];
  known_flags = flags;

  for (int i = 1; i < argc; i++)
    if (strcmp(argv[i], "--help") == 0 || strcmp(argv[i], "-h") == 0) help(summary);
  for (int i = 1; i < argc; i++) {
    if (strncmp(argv[i], "--", 2) != 0) fail("expected a flag, but got '%s'", argv[i]);
    const char *name = argv[i] + 2;
    size_t length = strcspn(name, "=");
    flag *f = find(name, length);
    if (name[length] != '=' && i + 1 == argc) fail("--%s needs a value", name);
    f->value = name[length] == '=' ? name + length + 1 : argv[++i];
  }
}

const char *flag_text(const char *name) { return find(name, strlen(name))->value; }

double flag_real(const char *name) {
  const char *text = flag_text(name);
  char *end;
  double value = strtod(text, &end);
  if (end == text || *end || !isfinite(value)) fail("--%s is '%s'; expected a number", name, text);
  return value;
}

double flag_positive(const char *name) {
  double value = flag_real(name);
  if (value <= 0) fail("--%s is %s; expected a positive number", name, flag_text(name));
  return value;
}

int64_t flag_integer(const char *name, int64_t least) {
  const char *text = flag_text(name);
  char *end;
  long long value = strtoll(text, &end, 10);
  if (end == text || *end || value < least || value > INT32_MAX)
    fail("--%s is '%s'; expected an integer from %d to %d", name, text, (int)least, INT32_MAX);
  return value;
}

int flag_sizes(const char *name, int fewest, int most, int64_t *sizes) {
  const char *text = flag_text(name);
  for (int count = 1; count <= most; count++) {
    char *end;
    sizes[count - 1] = strtoll(text, &end, 10);
    if (sizes[count - 1] < 1 || sizes[count - 1] > INT32_MAX) break;
    if (*end == '\0' && count >= fewest) return count;
    if (*end != ',') break;
    text = end + 1;
  }
  if (fewest == most)
    fail("--%s is '%s'; expected %d positive sizes, with commas", name, flag_text(name), most);
  fail("--%s is '%s'; expected %d to %d positive sizes, with commas", name, flag_text(name), fewest,
       most);
  return 0;
}

int flag_choice(const char *name, const char *choices) {
  const char *text = flag_text(name), *choice = choices;
  for (int position = 0; *choice; position++) {
    size_t length = strcspn(choice, "|");
    if (strlen(text) == length && strncmp(text, choice, length) == 0) return position;
    choice += length + (choice[length] == '|');
  }
  fail("--%s is '%s'; expected %s", name, text, choices);
  return 0;
}

shen_family flag_family(void) {
  return flag_choice("family", "chebyshev|legendre") ? SHEN_FAMILY_LEGENDRE : SHEN_FAMILY_CHEBYSHEV;
}

shen_quadrature flag_quadrature(void) {
  return flag_choice("quadrature", "gauss|lobatto") ? SHEN_QUADRATURE_LOBATTO
                                                    : SHEN_QUADRATURE_GAUSS;
}
