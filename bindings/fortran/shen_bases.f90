!> Bases
!>
!> A `type(shen_basis)` transforms all lines along one axis of an array. It needs no MPI, and any
!> number of threads may use it at once.
module shen_bases
  use, intrinsic :: iso_c_binding, only: c_double, c_int64_t, c_null_ptr, c_ptr, c_sizeof
  use shen_abi, only: shen_array, shen_basis_backward, shen_basis_create, shen_basis_create_axis, &
      shen_basis_describe, shen_basis_destroy, shen_basis_differentiate, shen_basis_dimension, &
      shen_basis_forward, shen_basis_from_plain, shen_basis_inner, shen_basis_points, &
      shen_basis_size, shen_basis_spec, shen_basis_to_plain, shen_basis_wavenumbers, &
      shen_basis_weights
  use shen_arrays, only: c_output, c_view, c_walls
  use shen_errors, only: finish
  use shen_spaces, only: shen_space
  use shen_values, only: c_index, copy_reals, i32, shen_object, value_or
  implicit none
  private

  type, extends(shen_object), public :: shen_basis
  contains
    procedure :: create => basis_create
    procedure :: create_axis => basis_create_axis
    procedure :: destroy => basis_destroy
    procedure :: describe => basis_describe
    procedure :: size => basis_size
    procedure :: dimension => basis_dimension
    procedure :: points => basis_points
    procedure :: weights => basis_weights
    procedure :: wavenumbers => basis_wavenumbers
    procedure :: forward => basis_forward
    procedure :: inner => basis_inner
    procedure :: backward => basis_backward
    procedure :: to_plain => basis_to_plain
    procedure :: from_plain => basis_from_plain
    procedure :: differentiate => basis_differentiate
  end type shen_basis

contains

  !> basis%create: Plans the basis that `spec` describes.
  recursive subroutine basis_create(self, spec, stat)
    class(shen_basis), intent(inout) :: self
    type(shen_basis_spec), intent(in) :: spec
    integer, intent(out), optional :: stat
    call finish(shen_basis_create(spec, self%handle), stat)
  end subroutine basis_create

  !> basis%create_axis: Makes a new handle for the basis of a space along one axis, by default of
  !> its first component.
  recursive subroutine basis_create_axis(self, space, axis, component, stat)
    class(shen_basis), intent(inout) :: self
    type(shen_space), intent(in) :: space
    integer, intent(in) :: axis
    integer, intent(in), optional :: component
    integer, intent(out), optional :: stat
    call finish(shen_basis_create_axis(space%handle, c_index(axis), &
        c_index(int(value_or(component, 1))), self%handle), stat)
  end subroutine basis_create_axis

  !> basis%destroy: Releases the object.
  recursive subroutine basis_destroy(self, stat)
    class(shen_basis), intent(inout) :: self
    integer, intent(out), optional :: stat
    call finish(shen_basis_destroy(self%handle), stat)
    self%handle = c_null_ptr
  end subroutine basis_destroy

  !> basis%describe: The description of the basis.
  recursive function basis_describe(self, stat) result(spec)
    class(shen_basis), intent(in) :: self
    integer, intent(out), optional :: stat
    type(shen_basis_spec) :: spec
    spec = shen_basis_spec()
    spec%struct_size = c_sizeof(spec)
    call finish(shen_basis_describe(self%handle, spec), stat)
  end function basis_describe

  !> basis%size: The length of a line on one side.
  recursive function basis_size(self, side, stat) result(length)
    class(shen_basis), intent(in) :: self
    integer, intent(in) :: side
    integer, intent(out), optional :: stat
    integer :: length
    integer(c_int64_t) :: found
    found = 0
    call finish(shen_basis_size(self%handle, i32(side), found), stat)
    length = int(found)
  end function basis_size

  !> basis%dimension: The number of free functions, which is the size of the basis's matrices.
  recursive function basis_dimension(self, stat) result(functions)
    class(shen_basis), intent(in) :: self
    integer, intent(out), optional :: stat
    integer :: functions
    integer(c_int64_t) :: found
    found = 0
    call finish(shen_basis_dimension(self%handle, found), stat)
    functions = int(found)
  end function basis_dimension

  !> basis%points: The grid. Polynomial points run from the upper wall to the lower.
  recursive function basis_points(self, stat) result(values)
    class(shen_basis), intent(in) :: self
    integer, intent(out), optional :: stat
    real(c_double), allocatable :: values(:)
    type(c_ptr) :: address
    integer(c_int64_t) :: count
    count = 0
    call finish(shen_basis_points(self%handle, address, count), stat)
    values = copy_reals(address, count)
  end function basis_points

  !> basis%weights: The weight of each point in an inner product.
  recursive function basis_weights(self, stat) result(values)
    class(shen_basis), intent(in) :: self
    integer, intent(out), optional :: stat
    real(c_double), allocatable :: values(:)
    type(c_ptr) :: address
    integer(c_int64_t) :: count
    count = 0
    call finish(shen_basis_weights(self%handle, address, count), stat)
    values = copy_reals(address, count)
  end function basis_weights

  !> basis%wavenumbers: The wavenumber of each stored Fourier mode on the true interval, or the
  !> degree of each polynomial.
  recursive function basis_wavenumbers(self, stat) result(values)
    class(shen_basis), intent(in) :: self
    integer, intent(out), optional :: stat
    real(c_double), allocatable :: values(:)
    type(c_ptr) :: address
    integer(c_int64_t) :: count
    count = 0
    call finish(shen_basis_wavenumbers(self%handle, address, count), stat)
    values = copy_reals(address, count)
  end function basis_wavenumbers

  !> basis%forward: The coefficients of the functions nearest to the values in `input`. `walls` has
  !> one element along `axis` for each condition; without it, the basis's own wall values are used.
  recursive subroutine basis_forward(self, axis, input, output, walls, stat)
    class(shen_basis), intent(in) :: self
    integer, intent(in) :: axis
    type(*), target :: input(..), output(..)
    type(*), target, optional :: walls(..)
    integer, intent(out), optional :: stat
    type(shen_array), target :: wall_view
    call finish(shen_basis_forward(self%handle, c_index(axis), c_view(input, "input"), &
        c_walls(walls, wall_view), c_view(output, "output")), stat)
  end subroutine basis_forward

  !> basis%inner: The inner products of `input` with each basis function. Wall values go to the last
  !> slots as in `forward`, ready for a solver.
  recursive subroutine basis_inner(self, axis, input, output, walls, stat)
    class(shen_basis), intent(in) :: self
    integer, intent(in) :: axis
    type(*), target :: input(..), output(..)
    type(*), target, optional :: walls(..)
    integer, intent(out), optional :: stat
    type(shen_array), target :: wall_view
    call finish(shen_basis_inner(self%handle, c_index(axis), c_view(input, "input"), &
        c_walls(walls, wall_view), c_view(output, "output")), stat)
  end subroutine basis_inner

  !> basis%backward: The values on the grid of the series in `input`.
  recursive subroutine basis_backward(self, axis, input, output, stat)
    class(shen_basis), intent(in) :: self
    integer, intent(in) :: axis
    type(*), target :: input(..), output(..)
    integer, intent(out), optional :: stat
    call finish(shen_basis_backward(self%handle, c_index(axis), c_view(input, "input"), &
        c_view(output, "output")), stat)
  end subroutine basis_backward

  !> basis%to_plain: The same series in plain polynomials.
  recursive subroutine basis_to_plain(self, axis, input, output, stat)
    class(shen_basis), intent(in) :: self
    integer, intent(in) :: axis
    type(*), target :: input(..)
    type(*), target, optional :: output(..)
    integer, intent(out), optional :: stat
    call finish(shen_basis_to_plain(self%handle, c_index(axis), c_view(input, "input"), &
        c_output(input, output)), stat)
  end subroutine basis_to_plain

  !> basis%from_plain: A series of plain polynomials in this basis. A basis with wall values holds
  !> it exactly; a homogeneous one takes the nearest function.
  recursive subroutine basis_from_plain(self, axis, input, output, stat)
    class(shen_basis), intent(in) :: self
    integer, intent(in) :: axis
    type(*), target :: input(..)
    type(*), target, optional :: output(..)
    integer, intent(out), optional :: stat
    call finish(shen_basis_from_plain(self%handle, c_index(axis), c_view(input, "input"), &
        c_output(input, output)), stat)
  end subroutine basis_from_plain

  !> basis%differentiate: The coefficients of a derivative, in a Fourier basis or one of plain
  !> polynomials.
  recursive subroutine basis_differentiate(self, axis, order, input, output, stat)
    class(shen_basis), intent(in) :: self
    integer, intent(in) :: axis, order
    type(*), target :: input(..)
    type(*), target, optional :: output(..)
    integer, intent(out), optional :: stat
    call finish(shen_basis_differentiate(self%handle, c_index(axis), i32(order), &
        c_view(input, "input"), c_output(input, output)), stat)
  end subroutine basis_differentiate
end module shen_bases
