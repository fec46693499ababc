!> Eigenproblems
!>
!> A `type(shen_eigenproblem)` solves `a(v, u) = lambda b(v, u)` along the wall axes of a space, for
!> one Fourier mode. Each rank that asks solves all of it.
module shen_eigenproblems
  use, intrinsic :: iso_c_binding, only: c_double, c_int64_t, c_null_ptr, c_sizeof
  use shen_abi, only: shen_array, shen_eigen_options, shen_eigenproblem_create, &
      shen_eigenproblem_destroy, shen_eigenproblem_set_parameter, shen_eigenproblem_set_profile, &
      shen_eigenproblem_size, shen_eigenproblem_solve, shen_eigenproblem_solve_with
  use shen_arrays, only: c_optional, c_view
  use shen_constants, only: shen_eigen_order_nearest_shift
  use shen_errors, only: finish
  use shen_form_names, only: c_number, form_names, shen_parameter, shen_profile
  use shen_spaces, only: shen_space
  use shen_values, only: c_text, i32, shen_object
  implicit none
  private

  type, extends(shen_object), public :: shen_eigenproblem
  contains
    procedure :: create => eigenproblem_create
    procedure :: size => eigenproblem_size
    procedure :: solve => eigenproblem_solve
    procedure :: solve_with => eigenproblem_solve_with
    procedure :: set_parameter => eigenproblem_set_parameter
    procedure :: set_profile => eigenproblem_set_profile
    procedure :: destroy => eigenproblem_destroy
  end type shen_eigenproblem

contains

  !> eigenproblem%create: Plans the problem of the forms `a` and `b`. Equations and unknowns that
  !> `b` leaves out, as it does a divergence and a pressure, are constraints and their multipliers.
  !> Collective.
  recursive subroutine eigenproblem_create(self, space, a, b, parameters, profiles, test_names, &
      trial_names, stat)
    class(shen_eigenproblem), intent(inout) :: self
    type(shen_space), intent(in) :: space
    character(*), intent(in) :: a, b
    type(shen_parameter), intent(in), optional :: parameters(:)
    type(shen_profile), intent(in), optional :: profiles(:)
    character(*), intent(in), optional :: test_names, trial_names
    integer, intent(out), optional :: stat
    type(form_names), target :: names
    call names%set(parameters, profiles, test_names, trial_names)
    call finish(shen_eigenproblem_create(space%handle, c_text(a), c_text(b), names%options(), &
        self%handle), stat)
  end subroutine eigenproblem_create

  !> eigenproblem%size: The number of unknowns, which no number of eigenvalues exceeds.
  recursive function eigenproblem_size(self, stat) result(unknowns)
    class(shen_eigenproblem), intent(in) :: self
    integer, intent(out), optional :: stat
    integer :: unknowns
    integer(c_int64_t) :: found
    found = 0
    call finish(shen_eigenproblem_size(self%handle, found), stat)
    unknowns = int(found)
  end function eigenproblem_size

  !> eigenproblem%solve: Fills the complex list `values` with the first eigenvalues in `order`, for
  !> the mode with any real `wavenumbers`, one for each Fourier axis. `found` gets their number; if
  !> there are too few, the rest of the outputs is zero. `functions` gets the coefficients of each
  !> eigenfunction, scaled so that the largest is 1. It has the space's wall axes, then the
  !> components unless the space is scalar, and then an element for each of `values`.
  recursive subroutine eigenproblem_solve(self, order, values, functions, wavenumbers, found, stat)
    class(shen_eigenproblem), intent(in) :: self
    integer, intent(in) :: order
    type(*), target :: values(..)
    type(*), target, optional :: functions(..)
    real(c_double), intent(in), optional :: wavenumbers(:)
    integer, intent(out), optional :: found
    integer, intent(out), optional :: stat
    type(shen_array), target :: function_view
    real(c_double), allocatable :: mode(:)
    integer(c_int64_t) :: count
    allocate(mode(0))
    if (present(wavenumbers)) mode = wavenumbers
    count = 0
    call finish(shen_eigenproblem_solve(self%handle, i32(order), i32(size(mode)), mode, &
        c_view(values, "values"), c_optional(functions, "functions", function_view), count), stat)
    if (present(found)) found = int(count)
  end subroutine eigenproblem_solve

  !> eigenproblem%solve_with: As `solve`, with a measure of how well each eigenfunction is resolved.
  !> The real list `tails` gets the largest coefficient among the last eighth of the functions along
  !> any wall axis, over the largest of all. That is near rounding for a resolved eigenfunction, and
  !> near 1 for a spurious one. Those whose tail is larger than `tolerance` are left out.
  !>
  !> With a real or complex `shift`, the order is by default `shen_eigen_order_nearest_shift`.
  recursive subroutine eigenproblem_solve_with(self, values, order, tolerance, functions, tails, &
      wavenumbers, found, shift, stat)
    class(shen_eigenproblem), intent(in) :: self
    type(*), target :: values(..)
    integer, intent(in), optional :: order
    real(c_double), intent(in), optional :: tolerance
    class(*), intent(in), optional :: shift
    type(*), target, optional :: functions(..), tails(..)
    real(c_double), intent(in), optional :: wavenumbers(:)
    integer, intent(out), optional :: found
    integer, intent(out), optional :: stat
    type(shen_eigen_options) :: options
    type(shen_array), target :: function_view, tail_view
    real(c_double), allocatable :: mode(:)
    integer(c_int64_t) :: count
    options%struct_size = c_sizeof(options)
    if (present(shift)) then
      options%order = i32(shen_eigen_order_nearest_shift)
      options%shift_re = real(c_number(shift))
      options%shift_im = aimag(c_number(shift))
    end if
    if (present(order)) options%order = i32(order)
    if (present(tolerance)) options%tolerance = tolerance
    allocate(mode(0))
    if (present(wavenumbers)) mode = wavenumbers
    count = 0
    call finish(shen_eigenproblem_solve_with(self%handle, options, i32(size(mode)), mode, &
        c_view(values, "values"), c_optional(functions, "functions", function_view), &
        c_optional(tails, "tails", tail_view), count), stat)
    if (present(found)) found = int(count)
  end subroutine eigenproblem_solve_with

  !> eigenproblem%set_parameter: Changes a parameter of both forms.
  recursive subroutine eigenproblem_set_parameter(self, name, value, stat)
    class(shen_eigenproblem), intent(in) :: self
    character(*), intent(in) :: name
    class(*), intent(in) :: value
    integer, intent(out), optional :: stat
    complex(c_double) :: number
    number = c_number(value)
    call finish(shen_eigenproblem_set_parameter(self%handle, c_text(name), real(number), &
        aimag(number)), stat)
  end subroutine eigenproblem_set_parameter

  !> eigenproblem%set_profile: Gives a profile new values in both forms, as `solver%set_profile`
  !> does. Collective.
  recursive subroutine eigenproblem_set_profile(self, name, values, stat)
    class(shen_eigenproblem), intent(in) :: self
    character(*), intent(in) :: name
    type(*), target :: values(..)
    integer, intent(out), optional :: stat
    call finish(shen_eigenproblem_set_profile(self%handle, c_text(name), &
        c_view(values, "values")), stat)
  end subroutine eigenproblem_set_profile

  !> eigenproblem%destroy: Releases the object. Collective.
  recursive subroutine eigenproblem_destroy(self, stat)
    class(shen_eigenproblem), intent(inout) :: self
    integer, intent(out), optional :: stat
    call finish(shen_eigenproblem_destroy(self%handle), stat)
    self%handle = c_null_ptr
  end subroutine eigenproblem_destroy
end module shen_eigenproblems
