!> Line solvers
!>
!> A `type(shen_line_solver)` takes O(N) operations for each line, factorisation included, so the
!> coefficients can differ between lines and between calls. It needs no MPI, and any number of
!> threads may use it at once.
module shen_line_solvers
  use, intrinsic :: iso_c_binding, only: c_null_ptr
  use shen_abi, only: shen_array, shen_line_solver_create_biharmonic, &
      shen_line_solver_create_helmholtz, shen_line_solver_destroy, shen_line_solver_solve
  use shen_arrays, only: c_output, c_view, c_walls
  use shen_bases, only: shen_basis
  use shen_errors, only: finish
  use shen_values, only: c_index, shen_object, value_or
  implicit none
  private

  type, extends(shen_object), public :: shen_line_solver
  contains
    procedure :: create_helmholtz => line_solver_create_helmholtz
    procedure :: create_biharmonic => line_solver_create_biharmonic
    procedure :: destroy => line_solver_destroy
    procedure :: solve => line_solver_solve
  end type shen_line_solver

contains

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
  !> `input`, with `a, b` or `a, b, c` along `axis`. An extent of 1 serves all lines along that
  !> axis, and an array with one axis serves every line. `walls` has one element along `axis` for
  !> each condition. Without it, wall values come from the last slots of a Galerkin right side, or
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
end module shen_line_solvers
