#include "problem.h"

#include "program.h"

int space_axis(const problem *p, int index) {
  int axis = 0;
  while (p->layout.order[axis] != index) axis++;
  return axis;
}

shen_basis_spec wall_spec(const problem *p, int32_t family, int32_t boundary) {
  return SHEN_INIT(shen_basis_spec, .family = family, .n = p->n[WALL], .boundary = boundary);
}

static void create_axes(const problem *p, shen_basis_spec wall, shen_basis *axes[3]) {
  shen_basis_spec specs[] = {
      wall, SHEN_INIT(shen_basis_spec, .family = SHEN_FAMILY_FOURIER, .n = p->n[FOURIER]),
      SHEN_INIT(shen_basis_spec, .family = SHEN_FAMILY_FOURIER_REAL, .n = p->n[REAL])};
  for (int axis = 0; axis < 3; axis++)
    check(shen_basis_create(&specs[p->layout.order[axis]], &axes[axis]));
}

shen_space *derive_space(const problem *p, shen_space *space, shen_basis_spec wall) {
  shen_basis *axes[3];
  shen_space *derived;
  create_axes(p, wall, axes);
  check(shen_space_create_derived(space, 3, axes, &derived));
  for (int axis = 0; axis < 3; axis++) shen_basis_destroy(axes[axis]);
  return derived;
}

shen_space *create_space(const problem *p, shen_basis_spec wall) {
  shen_basis *axes[3];
  shen_space *space;
  create_axes(p, wall, axes);
  check(shen_space_create(MPI_COMM_WORLD, 3, axes,
                          &SHEN_INIT(shen_space_options, .threads = p->threads, .tune = p->tune),
                          &space));
  for (int axis = 0; axis < 3; axis++) shen_basis_destroy(axes[axis]);
  return space;
}

array create_array(const problem *p, shen_space *space, shen_side side, int components) {
  layout how = p->layout;
  how.is_complex = side == SHEN_SPECTRAL;
  if (side == SHEN_SPECTRAL) how.ghosts = 0;
  int32_t real = how.single ? SHEN_F32 : SHEN_F64;
  int32_t pair = how.single ? SHEN_COMPLEX_F32 : SHEN_COMPLEX_F64;
  shen_array view = SHEN_INIT(shen_array, .element = how.is_complex ? pair : real,
                              .rank = components > 1 ? 4 : 3);

  int64_t first[3], start[INDICES] = {0}, count[INDICES] = {[COMPONENT] = components};
  check(shen_space_block(space, side, first, view.shape));
  for (int axis = 0; axis < 3; axis++) {
    start[how.order[axis]] = first[axis];
    count[how.order[axis]] = view.shape[axis];
  }
  field f = field_create(start, count, how);
  for (int axis = 0; axis < 3; axis++) view.strides[axis] = f.stride[how.order[axis]];
  view.shape[3] = components;
  view.strides[3] = f.stride[COMPONENT];
  view.data = f.re;
  view.imaginary = how.split ? f.im : NULL;
  return (array){f, view};
}

int64_t physical_bytes(const problem *p, shen_space *space) {
  int64_t bytes;
  check(shen_space_bytes(space, SHEN_PHYSICAL, p->layout.single ? SHEN_F32 : SHEN_F64, &bytes));
  return bytes;
}
