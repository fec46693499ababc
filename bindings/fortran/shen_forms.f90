!> Operators, solvers and projectors
!>
!> A form is planned once, as a `type(shen_operator)`, `type(shen_solver)` or
!> `type(shen_projector)`. Between scalar spaces, the arrays of a call may have a last axis of
!> fields.
module shen_forms
  use, intrinsic :: iso_c_binding, only: c_double, c_int32_t, c_null_ptr
  use shen_abi, only: shen_array, shen_operator_apply, shen_operator_create, &
      shen_operator_destroy, shen_operator_set_parameter, shen_operator_set_profile, &
      shen_projector_apply, shen_projector_create, shen_projector_destroy, &
      shen_projector_set_parameter, shen_projector_set_profile, shen_solver_create, &
      shen_solver_create_biharmonic, shen_solver_create_helmholtz, shen_solver_destroy, &
      shen_solver_info, shen_solver_set_parameter, shen_solver_set_profile, &
      shen_solver_set_tolerance, shen_solver_solve
  use shen_arrays, only: c_output, c_view, c_walls
  use shen_errors, only: finish
  use shen_form_names, only: c_number, form_names, shen_parameter, shen_profile
  use shen_spaces, only: shen_space
  use shen_values, only: c_text, i32, shen_object
  implicit none
  private

  type, extends(shen_object), public :: shen_operator
  contains
    procedure :: create => operator_create
    procedure :: apply => operator_apply
    procedure :: set_parameter => operator_set_parameter
    procedure :: set_profile => operator_set_profile
    procedure :: destroy => operator_destroy
  end type shen_operator

  type, extends(shen_object), public :: shen_solver
  contains
    procedure :: create => solver_create
    procedure :: create_helmholtz => solver_create_helmholtz
    procedure :: create_biharmonic => solver_create_biharmonic
    procedure :: solve => solver_solve
    procedure :: set_parameter => solver_set_parameter
    procedure :: set_profile => solver_set_profile
    procedure :: info => solver_info
    procedure :: set_tolerance => solver_set_tolerance
    procedure :: destroy => solver_destroy
  end type shen_solver

  type, extends(shen_object), public :: shen_projector
  contains
    procedure :: create => projector_create
    procedure :: apply => projector_apply
    procedure :: set_parameter => projector_set_parameter
    procedure :: set_profile => projector_set_profile
    procedure :: destroy => projector_destroy
  end type shen_projector

contains

  !> operator%create: Plans `form` as an operator. The spaces have the same sizes and spectral
  !> blocks, and may differ in their wall bases and components. Collective.
  recursive subroutine operator_create(self, test, trial, form, parameters, profiles, test_names, &
      trial_names, stat)
    class(shen_operator), intent(inout) :: self
    type(shen_space), intent(in) :: test, trial
    character(*), intent(in) :: form
    type(shen_parameter), intent(in), optional :: parameters(:)
    type(shen_profile), intent(in), optional :: profiles(:)
    character(*), intent(in), optional :: test_names, trial_names
    integer, intent(out), optional :: stat
    type(form_names), target :: names
    call names%set(parameters, profiles, test_names, trial_names)
    call finish(shen_operator_create(test%handle, trial%handle, c_text(form), names%options(), &
        self%handle), stat)
  end subroutine operator_create

  !> operator%apply: The form's value for each test function, where `input` has the coefficients of
  !> the trial function. Wall slots get zeros. Collective.
  recursive subroutine operator_apply(self, input, output, stat)
    class(shen_operator), intent(in) :: self
    type(*), target :: input(..)
    type(*), target, optional :: output(..)
    integer, intent(out), optional :: stat
    call finish(shen_operator_apply(self%handle, c_view(input, "input"), c_output(input, output)), &
        stat)
  end subroutine operator_apply

  !> operator%set_parameter: Changes a parameter, without planning again. All ranks must give one
  !> value.
  recursive subroutine operator_set_parameter(self, name, value, stat)
    class(shen_operator), intent(in) :: self
    character(*), intent(in) :: name
    class(*), intent(in) :: value
    integer, intent(out), optional :: stat
    complex(c_double) :: number
    number = c_number(value)
    call finish(shen_operator_set_parameter(self%handle, c_text(name), real(number), &
        aimag(number)), stat)
  end subroutine operator_set_parameter

  !> operator%set_profile: Gives a profile new real `values`, which are copied. They have an axis
  !> for each of the profile's, or for `*` the shape of this rank's block of the test space's grid.
  !> If they are refused, nothing changes. Collective.
  recursive subroutine operator_set_profile(self, name, values, stat)
    class(shen_operator), intent(in) :: self
    character(*), intent(in) :: name
    type(*), target :: values(..)
    integer, intent(out), optional :: stat
    call finish(shen_operator_set_profile(self%handle, c_text(name), c_view(values, "values")), &
        stat)
  end subroutine operator_set_profile

  !> operator%destroy: Releases the object. Collective.
  recursive subroutine operator_destroy(self, stat)
    class(shen_operator), intent(inout) :: self
    integer, intent(out), optional :: stat
    call finish(shen_operator_destroy(self%handle), stat)
    self%handle = c_null_ptr
  end subroutine operator_destroy

  !> solver%create: Plans the inverse of `form`, whose test and trial functions are of one space.
  !> Collective.
  recursive subroutine solver_create(self, space, form, parameters, profiles, test_names, &
      trial_names, stat)
    class(shen_solver), intent(inout) :: self
    type(shen_space), intent(in) :: space
    character(*), intent(in) :: form
    type(shen_parameter), intent(in), optional :: parameters(:)
    type(shen_profile), intent(in), optional :: profiles(:)
    character(*), intent(in), optional :: test_names, trial_names
    integer, intent(out), optional :: stat
    type(form_names), target :: names
    call names%set(parameters, profiles, test_names, trial_names)
    call finish(shen_solver_create(space%handle, c_text(form), names%options(), self%handle), stat)
  end subroutine solver_create

  !> solver%create_helmholtz: Plans a solver of `a div(grad(u)) + b u = f` for each component. The
  !> numbers are parameters of those names. Collective.
  recursive subroutine solver_create_helmholtz(self, space, a, b, stat)
    class(shen_solver), intent(inout) :: self
    type(shen_space), intent(in) :: space
    real(c_double), intent(in) :: a, b
    integer, intent(out), optional :: stat
    call finish(shen_solver_create_helmholtz(space%handle, a, b, self%handle), stat)
  end subroutine solver_create_helmholtz

  !> solver%create_biharmonic: Plans a solver of `a div(grad(div(grad(u)))) + b div(grad(u)) + c u =
  !> f` for each component. The numbers are parameters of those names. Collective.
  recursive subroutine solver_create_biharmonic(self, space, a, b, c, stat)
    class(shen_solver), intent(inout) :: self
    type(shen_space), intent(in) :: space
    real(c_double), intent(in) :: a, b, c
    integer, intent(out), optional :: stat
    call finish(shen_solver_create_biharmonic(space%handle, a, b, c, self%handle), stat)
  end subroutine solver_create_biharmonic

  !> solver%solve: Solves for the inner products in `input`, whose wall slots pass to `output`. A
  !> form that is blind to the constant gives it a zero coefficient. Collective.
  recursive subroutine solver_solve(self, input, output, stat)
    class(shen_solver), intent(in) :: self
    type(*), target :: input(..)
    type(*), target, optional :: output(..)
    integer, intent(out), optional :: stat
    call finish(shen_solver_solve(self%handle, c_view(input, "input"), c_output(input, output)), &
        stat)
  end subroutine solver_solve

  !> solver%set_parameter: Changes a parameter, without planning again. All ranks must give one
  !> value.
  recursive subroutine solver_set_parameter(self, name, value, stat)
    class(shen_solver), intent(in) :: self
    character(*), intent(in) :: name
    class(*), intent(in) :: value
    integer, intent(out), optional :: stat
    complex(c_double) :: number
    number = c_number(value)
    call finish(shen_solver_set_parameter(self%handle, c_text(name), real(number), aimag(number)), &
        stat)
  end subroutine solver_set_parameter

  !> solver%set_profile: Gives a profile new real `values`, which are copied. They have an axis for
  !> each of the profile's, or for `*` the shape of this rank's block of the grid. If they are
  !> refused, nothing changes. Collective.
  recursive subroutine solver_set_profile(self, name, values, stat)
    class(shen_solver), intent(in) :: self
    character(*), intent(in) :: name
    type(*), target :: values(..)
    integer, intent(out), optional :: stat
    call finish(shen_solver_set_profile(self%handle, c_text(name), c_view(values, "values")), stat)
  end subroutine solver_set_profile

  !> solver%info: The method, a rough count of the multiplications that a solve takes for each
  !> unknown, and the iterations and the relative residual of the latest solve.
  recursive subroutine solver_info(self, method, cost, iterations, residual, stat)
    class(shen_solver), intent(in) :: self
    integer, intent(out), optional :: method, iterations
    real(c_double), intent(out), optional :: cost, residual
    integer, intent(out), optional :: stat
    integer(c_int32_t) :: own_method, own_iterations
    own_method = 0
    own_iterations = 0
    call finish(shen_solver_info(self%handle, own_method, cost, own_iterations, &
        residual), stat)
    if (present(method)) method = own_method
    if (present(iterations)) iterations = own_iterations
  end subroutine solver_info

  !> solver%set_tolerance: Makes an iteration stop at the residual `tolerance`, and fail after
  !> `max_iterations`. A zero stands for the default. All ranks must give the same values.
  recursive subroutine solver_set_tolerance(self, tolerance, max_iterations, stat)
    class(shen_solver), intent(in) :: self
    real(c_double), intent(in) :: tolerance
    integer, intent(in), optional :: max_iterations
    integer, intent(out), optional :: stat
    integer :: most
    most = 0
    if (present(max_iterations)) most = max_iterations
    call finish(shen_solver_set_tolerance(self%handle, tolerance, i32(most)), stat)
  end subroutine solver_set_tolerance

  !> solver%destroy: Releases the object. Collective.
  recursive subroutine solver_destroy(self, stat)
    class(shen_solver), intent(inout) :: self
    integer, intent(out), optional :: stat
    call finish(shen_solver_destroy(self%handle), stat)
    self%handle = c_null_ptr
  end subroutine solver_destroy

  !> projector%create: Plans the projection onto `target` of a linear `expression`, such as
  !> `curl(u)`, in a function of `source`. Several expressions, with commas between, fill the
  !> components of `target` in turn. Collective.
  recursive subroutine projector_create(self, source, target, expression, parameters, profiles, &
      trial_names, stat)
    class(shen_projector), intent(inout) :: self
    type(shen_space), intent(in) :: source, target
    character(*), intent(in) :: expression
    type(shen_parameter), intent(in), optional :: parameters(:)
    type(shen_profile), intent(in), optional :: profiles(:)
    character(*), intent(in), optional :: trial_names
    integer, intent(out), optional :: stat
    type(form_names), target :: names
    call names%set(parameters, profiles, trial_names=trial_names)
    call finish(shen_projector_create(source%handle, target%handle, c_text(expression), &
        names%options(), self%handle), stat)
  end subroutine projector_create

  !> projector%apply: The coefficients of the function nearest to the expression. `walls` is as in
  !> `space%forward`. Collective.
  recursive subroutine projector_apply(self, input, output, walls, stat)
    class(shen_projector), intent(in) :: self
    type(*), target :: input(..)
    type(*), target, optional :: output(..), walls(..)
    integer, intent(out), optional :: stat
    type(shen_array), target :: wall_view
    call finish(shen_projector_apply(self%handle, c_view(input, "input"), &
        c_walls(walls, wall_view), c_output(input, output)), stat)
  end subroutine projector_apply

  !> projector%set_parameter: Changes a parameter, without planning again. All ranks must give one
  !> value.
  recursive subroutine projector_set_parameter(self, name, value, stat)
    class(shen_projector), intent(in) :: self
    character(*), intent(in) :: name
    class(*), intent(in) :: value
    integer, intent(out), optional :: stat
    complex(c_double) :: number
    number = c_number(value)
    call finish(shen_projector_set_parameter(self%handle, c_text(name), real(number), &
        aimag(number)), stat)
  end subroutine projector_set_parameter

  !> projector%set_profile: Gives a profile new real `values`, which are copied. They have an axis
  !> for each of the profile's, or for `*` the shape of this rank's block of the target's grid. If
  !> they are refused, nothing changes. Collective.
  recursive subroutine projector_set_profile(self, name, values, stat)
    class(shen_projector), intent(in) :: self
    character(*), intent(in) :: name
    type(*), target :: values(..)
    integer, intent(out), optional :: stat
    call finish(shen_projector_set_profile(self%handle, c_text(name), c_view(values, "values")), &
        stat)
  end subroutine projector_set_profile

  !> projector%destroy: Releases the object. Collective.
  recursive subroutine projector_destroy(self, stat)
    class(shen_projector), intent(inout) :: self
    integer, intent(out), optional :: stat
    call finish(shen_projector_destroy(self%handle), stat)
    self%handle = c_null_ptr
  end subroutine projector_destroy
end module shen_forms
