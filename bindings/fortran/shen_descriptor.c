// Converts between Fortran's array descriptors and shen_array. Descriptors differ between
// compilers, so this file needs the ISO_Fortran_binding.h of the one that builds the modules.

#define SHEN_NO_MPI
#include <ISO_Fortran_binding.h>
#include <shen.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

// As in src/capi/array.rs.
#define UNKNOWN_EXTENT INT64_MIN

// The element type of an array, or 0.
static shen_element element_of(const CFI_cdesc_t *array) {
  if (array->type == CFI_type_float) return SHEN_F32;
  if (array->type == CFI_type_double) return SHEN_F64;
  if (array->type == CFI_type_float_Complex) return SHEN_COMPLEX_F32;
  if (array->type == CFI_type_double_Complex) return SHEN_COMPLEX_F64;
  return 0;
}

static int holds_views(const CFI_cdesc_t *array) {
  return array->type == CFI_type_struct && array->elem_len == sizeof(shen_array) &&
         array->rank <= 1;
}

// The number of views in an argument: the size of a list of them, or else 1.
int32_t shen_fortran_count(const CFI_cdesc_t *array) {
  return holds_views(array) && array->rank == 1 ? (int32_t)array->dim[0].extent : 1;
}

// Fills in `view`, or says why that cannot be done.
static const char *describe(const CFI_cdesc_t *array, int32_t position, shen_array *view) {
  int is_empty = 0;
  for (int axis = 0; axis < array->rank; axis++) is_empty |= array->dim[axis].extent == 0;
  if (!array->base_addr && (!is_empty || holds_views(array))) return "is not allocated";
  if (holds_views(array)) {
    if (array->rank == 1 && position == 0) {
      if (array->dim[0].extent < 1) return "is an empty list of views";
      *view = SHEN_INIT(shen_array, .data = array->base_addr, .rank = SHEN_RANK_OF_LIST,
                        .element = ((const shen_array *)array->base_addr)->element,
                        .shape = {array->dim[0].extent}, .strides = {array->dim[0].sm});
      return NULL;
    }
    const CFI_index_t offset = array->rank == 1 ? (position - 1) * array->dim[0].sm : 0;
    memcpy(view, (const char *)array->base_addr + offset, sizeof *view);
    return view->struct_size ? NULL : "is a view that was not made, or could not be";
  }
  if (!element_of(array)) return "is not real or complex, in single or double precision";
  if (array->rank > SHEN_MAX_RANK) return "has more than 8 axes";
  *view = SHEN_INIT(shen_array, .data = array->base_addr, .element = element_of(array),
                    .rank = array->rank);
  for (int axis = 0; axis < array->rank; axis++) {
    // gfortran gives an empty axis the extent `upper - lower + 1`, which may be negative. On the
    // last axis, -1 also stands for an assumed size, so the library has to tell the two apart.
    const CFI_index_t extent = array->dim[axis].extent;
    view->shape[axis] = extent > 0 ? extent : 0;
    if (extent == -1 && axis == array->rank - 1) view->shape[axis] = UNKNOWN_EXTENT;
    view->strides[axis] = array->dim[axis].sm;
  }
  return NULL;
}

// The view of the argument called `name`. `position` counts a list of views from 1, and is 0 for the
// whole list. If there is no such view, the next call of the library is refused.
void shen_fortran_view(const CFI_cdesc_t *array, int32_t position, const char *name, int32_t length,
                       shen_array *view) {
  const char *complaint = describe(array, position, view);
  if (complaint) {
    *view = (shen_array){0};
    char message[128];
    snprintf(message, sizeof message, "%.*s %s", (int)length, name, complaint);
    shen_refuse_next_call(SHEN_ERROR_ARRAY, message);
  }
}

// Allocates `array` with lower bounds 1, and fills it with zeros. Returns 0 if that worked.
static int32_t allocate(CFI_cdesc_t *array, const int64_t shape[]) {
  CFI_index_t lower[CFI_MAX_RANK], upper[CFI_MAX_RANK];
  size_t bytes = array->elem_len;
  for (int axis = 0; axis < array->rank; axis++) {
    if (shape[axis] > 0 && bytes > PTRDIFF_MAX / (size_t)shape[axis]) return 1;
    bytes *= (size_t)shape[axis];
    lower[axis] = 1;
    upper[axis] = shape[axis];
  }
  if (array->base_addr) CFI_deallocate(array);
  if (CFI_allocate(array, lower, upper, 0) != CFI_SUCCESS) return 1;
  memset(array->base_addr, 0, bytes);
  return 0;
}

// Points `pointer` at the elements of `view`. Returns 0 if it has the type and rank for that.
static int32_t point(CFI_cdesc_t *pointer, const shen_array *view) {
  const int64_t size = (int64_t)pointer->elem_len;
  pointer->base_addr = NULL;
  if (element_of(pointer) != view->element || pointer->rank != view->rank) return 1;
  if (view->imaginary) return 1;
  for (int axis = 0; axis < view->rank; axis++) {
    if (view->strides[axis] % size != 0) return 1;
    pointer->dim[axis].lower_bound = 1;
    pointer->dim[axis].extent = view->shape[axis];
    pointer->dim[axis].sm = view->strides[axis] ? view->strides[axis] : size;
  }
  pointer->base_addr = view->data;
  return 0;
}

// Only gfortran's header has this macro.
#ifdef CFI_type_kind_shift

// gfortran's own descriptor, which its version 11 passes to the functions whose names end in `_`.
typedef struct {
  void *data;
  ptrdiff_t offset;
  size_t size;
  int version;
  signed char rank, type;
  short attribute;
  ptrdiff_t span;
  struct {
    ptrdiff_t stride, lower, upper;
  } axes[];
} gnu_descriptor;

typedef union {
  CFI_cdesc_t array;
  CFI_CDESC_T(CFI_MAX_RANK) storage;
} descriptor_room;

static CFI_cdesc_t *from_gnu(const gnu_descriptor *gnu, descriptor_room *room) {
  enum { GNU_REAL = 3, GNU_COMPLEX = 4, GNU_DERIVED = 5 };
  CFI_cdesc_t *array = memset(room, 0, sizeof *room);
  array->base_addr = gnu->data;
  array->elem_len = gnu->size;
  array->version = CFI_VERSION;
  array->rank = gnu->rank;
  array->attribute = CFI_attribute_allocatable;
  array->type = gnu->type == GNU_DERIVED ? CFI_type_struct : CFI_type_other;
  if (gnu->type == GNU_REAL && gnu->size == 4) array->type = CFI_type_float;
  if (gnu->type == GNU_REAL && gnu->size == 8) array->type = CFI_type_double;
  if (gnu->type == GNU_COMPLEX && gnu->size == 8) array->type = CFI_type_float_Complex;
  if (gnu->type == GNU_COMPLEX && gnu->size == 16) array->type = CFI_type_double_Complex;
  for (int axis = 0; axis < gnu->rank; axis++) {
    // The bounds of an array that is not allocated may be anything, so the sums may wrap.
    const size_t lower = (size_t)gnu->axes[axis].lower, upper = (size_t)gnu->axes[axis].upper;
    array->dim[axis].extent = (CFI_index_t)(upper - lower + 1);
    array->dim[axis].sm = (CFI_index_t)((size_t)gnu->axes[axis].stride * gnu->size);
  }
  return array;
}

// Hands back an array that was allocated or pointed, with lower bounds 1, unless that `failed`.
static int32_t to_gnu(int32_t failed, const descriptor_room *room, gnu_descriptor *gnu) {
  const CFI_cdesc_t *array = &room->array;
  gnu->data = array->base_addr;
  if (failed) return failed;
  gnu->span = (ptrdiff_t)gnu->size;
  gnu->offset = 0;
  for (int axis = 0; axis < gnu->rank; axis++) {
    gnu->axes[axis].lower = 1;
    gnu->axes[axis].upper = array->dim[axis].extent;
    gnu->axes[axis].stride = array->dim[axis].sm / gnu->span;
    gnu->offset -= gnu->axes[axis].stride;
  }
  return 0;
}

int32_t shen_fortran_count_(const gnu_descriptor *array) {
  descriptor_room room;
  return shen_fortran_count(from_gnu(array, &room));
}

void shen_fortran_view_(const gnu_descriptor *array, int32_t position, const char *name,
                        int32_t length, shen_array *view, size_t letter_size) {
  descriptor_room room;
  (void)letter_size;
  shen_fortran_view(from_gnu(array, &room), position, name, length, view);
}

#define GNU_TWINS(suffix)                                                                    \
  int32_t shen_fortran_allocate_##suffix##_(gnu_descriptor *array, const int64_t shape[]) {  \
    descriptor_room room;                                                                    \
    return to_gnu(allocate(from_gnu(array, &room), shape), &room, array);                    \
  }                                                                                          \
  int32_t shen_fortran_point_##suffix##_(gnu_descriptor *pointer, const shen_array *view) {  \
    descriptor_room room;                                                                    \
    return to_gnu(point(from_gnu(pointer, &room), view), &room, pointer);                    \
  }
#else
#define GNU_TWINS(suffix)
#endif

// Fortran wants a name for each type.
#define FOR_TYPE(suffix)                                                              \
  int32_t shen_fortran_allocate_##suffix(CFI_cdesc_t *array, const int64_t shape[]) { \
    return allocate(array, shape);                                                    \
  }                                                                                   \
  int32_t shen_fortran_point_##suffix(CFI_cdesc_t *pointer, const shen_array *view) { \
    return point(pointer, view);                                                      \
  }                                                                                   \
  GNU_TWINS(suffix)

FOR_TYPE(f32)
FOR_TYPE(f64)
FOR_TYPE(c32)
FOR_TYPE(c64)
