!> Line solvers
!>
!> A `type(shen_line_solver)` takes O(N) operations for each line, factorisation included, so the
!> coefficients can differ between lines and between calls. It needs no MPI, and any number of
!> threads may use it at once.
module shen_line_solvers
  use, intrinsic :: iso_c_binding, only: c_null_ptr, c_ptr
  use shen_abi, only: shen_array, shen_line_solver_create, shen_line_solver_create_banded, &
      shen_line_solver_create_biharmonic, shen_line_solver_create_helmholtz, &
      shen_line_solver_destroy, shen_line_solver_solve, shen_line_solver_solve_in
  use shen_arrays, only: c_output, c_view, c_walls
  use shen_bases, only: shen_basis
  use shen_errors, only: finish
  use shen_matrices, only: shen_matrix
  use shen_spaces, only: shen_space
  use shen_values, only: c_flag, c_index, i32, i64, shen_object, value_or
  implicit none
  private

  type, extends(shen_object), public :: shen_line_solver
  contains
    procedure :: create => line_solver_create
    procedure :: create_banded => line_solver_create_banded
    procedure :: create_helmholtz => line_solver_create_helmholtz
    procedure :: create_biharmonic => line_solver_create_biharmonic
    procedure :: destroy => line_solver_destroy
    procedure :: solve => line_solver_solve
    procedure :: solve_in => line_solver_solve_in
  end type shen_line_solver

contains

  !> line_solver%create: Plans a solver of `(c1 A1 + c2 A2 + ...) u = f`, for square `matrices` of
  !> one size. Matrices from diagonals are taken as finite differences. In a line where only
  !> matrices whose rows all sum to zero have a coefficient, the first unknown is zero and its
  !> equation is dropped.
  recursive subroutine line_solver_create(self, matrices, stat)
    class(shen_line_solver), intent(inout) :: self
    type(shen_matrix), intent(in) :: matrices(:)
    integer, intent(out), optional :: stat
    type(c_ptr) :: handles(size(matrices))
    handles = matrices%handle
    call finish(shen_line_solver_create(i32(size(matrices)), handles, self%handle), stat)
  end subroutine line_solver_create

  !> line_solver%create_banded: Plans a solver for lines of `n` unknowns that each have their own
  !> diagonals: some `below` the main one, and some `above`. If `cyclic`, they wrap around. In a
  !> line whose rows all sum to zero, the first unknown is zero and its equation is dropped.
  recursive subroutine line_solver_create_banded(self, n, below, above, cyclic, stat)
    class(shen_line_solver), intent(inout) :: self
    integer, intent(in) :: n, below, above
    logical, intent(in), optional :: cyclic
    integer, intent(out), optional :: stat
    call finish(shen_line_solver_create_banded(i64(n), i32(below), i32(above), c_flag(cyclic), &
        self%handle), stat)
  end subroutine line_solver_create_banded

  !> line_solver%create_helmholtz: Plans a solver of `a u'' + b u = f`, for a basis with two
  !> conditions. The right side is by default `shen_right_side_galerkin`.
  recursive subroutine line_solver_create_helmholtz(self, basis, right_side, stat)
    class(shen_line_solver), intent(inout) :: self
    type(shen_basis), intent(in) :: basis
    integer, intent(in), optional :: right_side
    integer, intent(out), optional :: stat
    call finish(shen_line_solver_create_helmholtz(basis%handle, value_or(right_side, 0), &
        self%handle), stat)
  end subroutine line_solver_create_helmholtz

  !> line_solver%create_biharmonic: Plans a solver of `a u'''' + b u'' + c u = f`, for a basis with
  !> four conditions.
  recursive subroutine line_solver_create_biharmonic(self, basis, right_side, stat)
    class(shen_line_solver), intent(inout) :: self
    type(shen_basis), intent(in) :: basis
    integer, intent(in), optional :: right_side
    integer, intent(out), optional :: stat
    call finish(shen_line_solver_create_biharmonic(basis%handle, value_or(right_side, 0), &
        self%handle), stat)
  end subroutine line_solver_create_biharmonic

  !> line_solver%destroy: Releases the object.
  recursive subroutine line_solver_destroy(self, stat)
    class(shen_line_solver), intent(inout) :: self
    integer, intent(out), optional :: stat
    call finish(shen_line_solver_destroy(self%handle), stat)
    self%handle = c_null_ptr
  end subroutine line_solver_destroy

  !> line_solver%solve: Solves for each line of `input` along `axis`. `coefficients` is shaped like
  !> `input`, with `a, b` or `a, b, c` or `c1, c2, ...` along `axis`. For a banded solver it is
  !> shaped like `input`, and has a further axis or a list of diagonals, from the lowest, each with
  !> the entry of row `i` at `i`. `walls` has one element along `axis` for each condition. In both,
  !> an extent of 1 serves all lines along that axis, and an array without the other axes serves
  !> every line. Without `walls`, wall values come from the last slots of a Galerkin right side, or
  !> else from the basis.
  recursive subroutine line_solver_solve(self, axis, coefficients, input, output, walls, stat)
    class(shen_line_solver), intent(in) :: self
    integer, intent(in) :: axis
    type(*), target :: coefficients(..), input(..)
    type(*), target, optional :: output(..), walls(..)
    integer, intent(out), optional :: stat
    type(shen_array), target :: wall_view
    call finish(shen_line_solver_solve(self%handle, c_index(axis), &
        c_view(coefficients, "coefficients"), c_view(input, "input"), c_walls(walls, wall_view), &
        c_output(input, output)), stat)
  end subroutine line_solver_solve

  !> line_solver%solve_in: As `solve`, on this rank's spectral block of `space`, which must be whole
  !> along `axis`. It runs on the space's threads, and lines of modes that are not in use become
  !> zero. `input` and `output` may have several fields, which share the coefficients. Collective.
  recursive subroutine line_solver_solve_in(self, space, axis, coefficients, input, output, walls, &
      stat)
    class(shen_line_solver), intent(in) :: self
    type(shen_space), intent(in) :: space
    integer, intent(in) :: axis
    type(*), target :: coefficients(..), input(..)
    type(*), target, optional :: output(..), walls(..)
    integer, intent(out), optional :: stat
    type(shen_array), target :: wall_view
    call finish(shen_line_solver_solve_in(self%handle, space%handle, c_index(axis), &
        c_view(coefficients, "coefficients"), c_view(input, "input"), c_walls(walls, wall_view), &
        c_output(input, output)), stat)
  end subroutine line_solver_solve_in
end module shen_line_solvers
