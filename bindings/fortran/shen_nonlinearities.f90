!> Non-linear terms
!>
!> A `type(shen_nonlinearity)` is the `N` of an equation, in three parts: *factors* that are linear
!> in the state, a routine that makes *results* from their values at each point of a padded grid,
!> and *terms* that test the results. `integrator%step_fused` runs all three within a time step.
module shen_nonlinearities
  use, intrinsic :: iso_c_binding, only: c_double, c_funloc, c_int32_t, c_loc, c_null_ptr
  use shen_abi, only: shen_array, shen_nonlinearity_apply, shen_nonlinearity_create, &
      shen_nonlinearity_destroy, shen_nonlinearity_set_parameter, &
      shen_nonlinearity_set_parameter_by_mode, shen_nonlinearity_set_profile, shen_padding
  use shen_arrays, only: c_view
  use shen_constants, only: shen_complex_f32, shen_complex_f64, shen_error_argument, shen_f32, &
      shen_f64, shen_ok
  use shen_errors, only: finish, refuse
  use shen_form_names, only: c_number, form_names, shen_parameter, shen_profile
  use shen_products, only: grid_element, pointwise, routine_complex_f32, routine_complex_f64, &
      routine_f32, routine_f64, run_routine, space_elements
  use shen_spaces, only: shen_space
  use shen_values, only: c_text, i32, shen_object
  implicit none
  private
  public :: choose_routine

  type, extends(shen_object), public :: shen_nonlinearity
    integer(c_int32_t), private :: elements(2) = 0  ! as `space_elements` gives them
  contains
    procedure :: create => nonlinearity_create
    procedure :: apply => nonlinearity_apply
    procedure :: set_parameter => nonlinearity_set_parameter
    procedure :: set_parameter_by_mode => nonlinearity_set_parameter_by_mode
    procedure :: set_profile => nonlinearity_set_profile
    procedure :: destroy => nonlinearity_destroy
  end type shen_nonlinearity

contains

  !> nonlinearity%create: Plans a term for states of `space`, on a grid with `paddings` as in
  !> `space%create_padded`. `factors` are expressions in the state with commas between, such as
  !> `'u, curl(u)'`, which have `factor_count` components in all. `terms` is a bilinear form in the
  !> test function and the `result_count` results `h1`, `h2` and so on, such as
  !> `'inner(v, [h1, h2, h3])'`. `trial_names` are those of the state. Collective.
  recursive subroutine nonlinearity_create(self, space, paddings, factor_count, factors, &
      result_count, terms, parameters, profiles, test_names, trial_names, stat)
    class(shen_nonlinearity), intent(inout) :: self
    type(shen_space), intent(in) :: space
    type(shen_padding), intent(in) :: paddings(:)
    integer, intent(in) :: factor_count, result_count
    character(*), intent(in) :: factors, terms
    type(shen_parameter), intent(in), optional :: parameters(:)
    type(shen_profile), intent(in), optional :: profiles(:)
    character(*), intent(in), optional :: test_names, trial_names
    integer, intent(out), optional :: stat
    type(form_names), target :: names
    integer(c_int32_t) :: status
    call names%set(parameters, profiles, test_names, trial_names)
    status = shen_nonlinearity_create(space%handle, i32(size(paddings)), paddings, &
        i32(factor_count), c_text(factors), i32(result_count), c_text(terms), names%options(), &
        self%handle)
    if (status == shen_ok) self%elements = space_elements(space%handle)
    call finish(status, stat)
  end subroutine nonlinearity_create

  !> nonlinearity%apply: The inner products of `N` with each test function, for the state in
  !> `input`. Wall slots get zeros. The routine gets the factors and writes the results as in
  !> `space%product_f64`, and finds `time` and `context` in its `points`. Give it as `f64`, or as
  !> `f32`, `complex_f64` or `complex_f32` if the values on the grid are of that type. Collective.
  recursive subroutine nonlinearity_apply(self, time, input, output, f64, f32, complex_f64, &
      complex_f32, context, stat)
    class(shen_nonlinearity), intent(in) :: self
    real(c_double), intent(in) :: time
    type(*), target :: input(..), output(..)
    procedure(routine_f64), optional :: f64
    procedure(routine_f32), optional :: f32
    procedure(routine_complex_f64), optional :: complex_f64
    procedure(routine_complex_f32), optional :: complex_f32
    class(*), target, intent(inout), optional :: context
    integer, intent(out), optional :: stat
    type(pointwise), target :: task
    type(shen_array) :: state
    state = c_view(input, "input")
    call choose_routine(self, state%element, task, f64, f32, complex_f64, complex_f32)
    if (present(context)) task%context => context
    call finish(shen_nonlinearity_apply(self%handle, time, c_funloc(run_routine), c_loc(task), &
        state, c_view(output, "output")), stat)
  end subroutine nonlinearity_apply

  !> nonlinearity%set_parameter: Changes a parameter, without planning again. All ranks must give
  !> one value.
  recursive subroutine nonlinearity_set_parameter(self, name, value, stat)
    class(shen_nonlinearity), intent(in) :: self
    character(*), intent(in) :: name
    class(*), intent(in) :: value
    integer, intent(out), optional :: stat
    complex(c_double) :: number
    number = c_number(value)
    call finish(shen_nonlinearity_set_parameter(self%handle, c_text(name), real(number), &
        aimag(number)), stat)
  end subroutine nonlinearity_set_parameter

  !> nonlinearity%set_parameter_by_mode: Gives a parameter its own value in each Fourier mode, which
  !> makes it an operator such as the inverse of the Laplacian along the walls. `values` is real or
  !> complex, and is shaped like this rank's coefficients of a scalar, with one element along the
  !> wall axis. It is copied. The space needs Fourier axes and one wall axis.
  recursive subroutine nonlinearity_set_parameter_by_mode(self, name, values, stat)
    class(shen_nonlinearity), intent(in) :: self
    character(*), intent(in) :: name
    type(*), target :: values(..)
    integer, intent(out), optional :: stat
    call finish(shen_nonlinearity_set_parameter_by_mode(self%handle, c_text(name), &
        c_view(values, "values")), stat)
  end subroutine nonlinearity_set_parameter_by_mode

  !> nonlinearity%set_profile: Gives a profile new values, as `solver%set_profile` does. Collective.
  recursive subroutine nonlinearity_set_profile(self, name, values, stat)
    class(shen_nonlinearity), intent(in) :: self
    character(*), intent(in) :: name
    type(*), target :: values(..)
    integer, intent(out), optional :: stat
    call finish(shen_nonlinearity_set_profile(self%handle, c_text(name), &
        c_view(values, "values")), stat)
  end subroutine nonlinearity_set_profile

  !> nonlinearity%destroy: Releases the object. Collective.
  recursive subroutine nonlinearity_destroy(self, stat)
    class(shen_nonlinearity), intent(inout) :: self
    integer, intent(out), optional :: stat
    call finish(shen_nonlinearity_destroy(self%handle), stat)
    self%handle = c_null_ptr
  end subroutine nonlinearity_destroy

  ! Gives `task` the routine that suits a state of type `element`. If that one is missing, the next
  ! call fails.
  recursive subroutine choose_routine(nonlinearity, element, task, f64, f32, complex_f64, &
      complex_f32)
    class(shen_nonlinearity), intent(in) :: nonlinearity
    integer(c_int32_t), intent(in) :: element
    type(pointwise), intent(inout) :: task
    procedure(routine_f64), optional :: f64
    procedure(routine_f32), optional :: f32
    procedure(routine_complex_f64), optional :: complex_f64
    procedure(routine_complex_f32), optional :: complex_f32
    character(*), parameter :: needs = "the values on the grid need a routine that is given as "
    if (present(f64)) task%f64 => f64
    if (present(f32)) task%f32 => f32
    if (present(complex_f64)) task%c64 => complex_f64
    if (present(complex_f32)) task%c32 => complex_f32
    task%element = grid_element(nonlinearity%elements, element)
    select case (task%element)
    case (shen_f64)
      if (.not. present(f64)) call refuse(shen_error_argument, needs // "f64")
    case (shen_f32)
      if (.not. present(f32)) call refuse(shen_error_argument, needs // "f32")
    case (shen_complex_f64)
      if (.not. present(complex_f64)) call refuse(shen_error_argument, needs // "complex_f64")
    case (shen_complex_f32)
      if (.not. present(complex_f32)) call refuse(shen_error_argument, needs // "complex_f32")
    case default  ! the library refuses the state or the handle
      continue
    end select
  end subroutine choose_routine
end module shen_nonlinearities
