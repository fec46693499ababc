!> Problems
!>
!> A `type(shen_problem)` is fields, equations and wall conditions [as text](problems.md). Its state
!> is one array of yours, which `call problem%space%allocate(shen_spectral, state)` makes. That
!> space has all components in the order of the fields, and lasts as long as the problem. A list is
!> one string, with semicolons or line ends between its items.
module shen_problems
  use, intrinsic :: iso_c_binding, only: c_associated, c_char, c_double, c_int32_t, c_loc, &
      c_null_ptr, c_sizeof
  use shen_abi, only: shen_advance_options, shen_form_options, shen_problem_add_profile, &
      shen_problem_advance, shen_problem_create, shen_problem_destroy, shen_problem_evaluate, &
      shen_problem_is_steady, shen_problem_linearise, shen_problem_measure, shen_problem_options, &
      shen_problem_set_array, shen_problem_set_parameter, shen_problem_solve, shen_problem_space, &
      shen_problem_set_tolerance, shen_problem_solver_info, shen_problem_start, shen_progress, &
      shen_space_destroy
  use shen_arrays, only: c_view
  use shen_constants, only: shen_ok
  use shen_eigenproblems, only: shen_eigenproblem
  use shen_errors, only: finish
  use shen_form_names, only: c_number, form_names, shen_parameter
  use shen_spaces, only: shen_space
  use shen_values, only: c_text, i32, shen_object, value_or
  implicit none
  private

  type, extends(shen_object), public :: shen_problem
    type(shen_space) :: space
  contains
    procedure :: create => problem_create
    procedure :: is_steady => problem_is_steady
    procedure :: start => problem_start
    procedure :: set_parameter => problem_set_parameter
    procedure :: set_array => problem_set_array
    procedure :: advance => problem_advance
    procedure :: solve => problem_solve
    procedure :: evaluate => problem_evaluate
    procedure :: measure => problem_measure
    procedure :: add_profile => problem_add_profile
    procedure :: linearise => problem_linearise
    procedure :: solver_info => problem_solver_info
    procedure :: set_tolerance => problem_set_tolerance
    procedure :: destroy => problem_destroy
  end type shen_problem

contains

  !> problem%create: Plans a problem on `grid`, a scalar space with plain bases and no padding. If
  !> it has Fourier axes, one of them is real. `fields` lists names with their kinds, as in
  !> `'u: vector; p; T'`. A kind is `scalar`, which is the default, `vector`, `complex` or `number`.
  !> `equations` lists one for each field, and `walls` the conditions, such as `'u = 0 at y = 1'`.
  !> `definitions` lists named expressions, such as `'w = curl(u)'`, and `arrays` the names and
  !> kinds of arrays of your own. The `scheme` is by default `shen_scheme_imex3`. Collective.
  recursive subroutine problem_create(self, grid, fields, equations, walls, parameters, &
      definitions, arrays, scheme, stat)
    class(shen_problem), intent(inout) :: self
    type(shen_space), intent(in) :: grid
    character(*), intent(in) :: fields, equations
    character(*), intent(in), optional :: walls, definitions, arrays
    type(shen_parameter), intent(in), optional :: parameters(:)
    integer, intent(in), optional :: scheme
    integer, intent(out), optional :: stat
    type(form_names), target :: names
    type(shen_form_options) :: named
    type(shen_problem_options) :: options
    character(kind=c_char), allocatable, target :: c_walls(:), c_definitions(:), c_arrays(:)
    integer(c_int32_t) :: status
    call names%set(parameters)
    named = names%options()
    call copy_list(walls, c_walls)
    call copy_list(definitions, c_definitions)
    call copy_list(arrays, c_arrays)
    options = shen_problem_options(scheme=value_or(scheme, 0), &
        parameter_count=named%parameter_count, parameters=named%parameters)
    options%struct_size = c_sizeof(options)
    options%definitions = c_loc(c_definitions)
    options%arrays = c_loc(c_arrays)
    status = shen_problem_create(grid%handle, c_text(fields), c_text(equations), c_walls, options, &
        self%handle)
    if (status == shen_ok) status = shen_problem_space(self%handle, self%space%handle)
    call finish(status, stat)
  end subroutine problem_create

  ! A list as a C string, which is empty if the list is absent.
  recursive subroutine copy_list(list, letters)
    character(*), intent(in), optional :: list
    character(kind=c_char), allocatable, intent(out) :: letters(:)
    letters = transfer(c_text(""), [c_char_" "])
    if (present(list)) letters = transfer(c_text(list), [c_char_" "])
  end subroutine copy_list

  !> problem%is_steady: Whether no equation has a time derivative.
  recursive function problem_is_steady(self, stat) result(is_steady)
    class(shen_problem), intent(in) :: self
    integer, intent(out), optional :: stat
    logical :: is_steady
    integer(c_int32_t) :: found
    found = 0
    call finish(shen_problem_is_steady(self%handle, found), stat)
    is_steady = found /= 0
  end function problem_is_steady

  !> problem%start: Writes the state at `time` from a list of `formulas`, such as `'T = 1 - y'`.
  !> Other fields are zero. Collective.
  recursive subroutine problem_start(self, formulas, time, state, stat)
    class(shen_problem), intent(in) :: self
    character(*), intent(in) :: formulas
    real(c_double), intent(in) :: time
    type(*), target :: state(..)
    integer, intent(out), optional :: stat
    call finish(shen_problem_start(self%handle, c_text(formulas), time, c_view(state, "state")), &
        stat)
  end subroutine problem_start

  !> problem%set_parameter: Changes a parameter. Collective.
  recursive subroutine problem_set_parameter(self, name, value, stat)
    class(shen_problem), intent(in) :: self
    character(*), intent(in) :: name
    class(*), intent(in) :: value
    integer, intent(out), optional :: stat
    complex(c_double) :: number
    number = c_number(value)
    call finish(shen_problem_set_parameter(self%handle, c_text(name), real(number), &
        aimag(number)), stat)
  end subroutine problem_set_parameter

  !> problem%set_array: Gives one of the `arrays` its real `values` on this rank's block of the
  !> grid, with any components last. They are copied. Collective.
  recursive subroutine problem_set_array(self, name, values, stat)
    class(shen_problem), intent(in) :: self
    character(*), intent(in) :: name
    type(*), target :: values(..)
    integer, intent(out), optional :: stat
    call finish(shen_problem_set_array(self%handle, c_text(name), c_view(values, "values")), stat)
  end subroutine problem_set_array

  !> problem%advance: Advances `state` and `time` to exactly `until`, in steps of at most `dt`. With
  !> `cfl`, that CFL number sets the step. With `max_steps`, the call may stop early. `steps` gets
  !> the number of steps, and `last_dt` the latest, before it was shortened to land on `until`. A
  !> field that stops being finite gives `shen_error_not_finite`, and the state is then undefined.
  !> Collective.
  recursive subroutine problem_advance(self, time, until, dt, state, cfl, max_steps, steps, &
      last_dt, stat)
    class(shen_problem), intent(in) :: self
    real(c_double), intent(inout) :: time
    real(c_double), intent(in) :: until, dt
    type(*), target :: state(..)
    real(c_double), intent(in), optional :: cfl
    integer, intent(in), optional :: max_steps
    integer, intent(out), optional :: steps
    real(c_double), intent(out), optional :: last_dt
    integer, intent(out), optional :: stat
    type(shen_advance_options) :: options
    type(shen_progress) :: progress
    options%struct_size = c_sizeof(options)
    progress%struct_size = c_sizeof(progress)
    if (present(cfl)) options%cfl = cfl
    if (present(max_steps)) options%max_steps = max_steps
    call finish(shen_problem_advance(self%handle, time, until, dt, options, &
        c_view(state, "state"), progress), stat)
    if (present(steps)) steps = int(progress%steps)
    if (present(last_dt)) last_dt = progress%dt
  end subroutine problem_advance

  !> problem%solve: Writes the solution of a steady problem to `state`. Collective.
  recursive subroutine problem_solve(self, state, stat)
    class(shen_problem), intent(in) :: self
    type(*), target :: state(..)
    integer, intent(out), optional :: stat
    call finish(shen_problem_solve(self%handle, c_view(state, "state")), stat)
  end subroutine problem_solve

  !> problem%evaluate: The values of an `expression` on this rank's block of the grid, with any
  !> components last. Collective.
  recursive subroutine problem_evaluate(self, expression, time, state, output, stat)
    class(shen_problem), intent(in) :: self
    character(*), intent(in) :: expression
    real(c_double), intent(in) :: time
    type(*), target :: state(..), output(..)
    integer, intent(out), optional :: stat
    call finish(shen_problem_evaluate(self%handle, c_text(expression), time, &
        c_view(state, "state"), c_view(output, "output")), stat)
  end subroutine problem_evaluate

  !> problem%measure: The value of an `expression` that is one number, such as `'1 + mean(u.y*T)'`.
  !> Collective, so do not call it in a statement that only one rank runs.
  recursive function problem_measure(self, expression, time, state, stat) result(number)
    class(shen_problem), intent(in) :: self
    character(*), intent(in) :: expression
    real(c_double), intent(in) :: time
    type(*), target :: state(..)
    integer, intent(out), optional :: stat
    real(c_double) :: number
    number = 0
    call finish(shen_problem_measure(self%handle, c_text(expression), time, &
        c_view(state, "state"), number), stat)
  end function problem_measure

  !> problem%add_profile: Adds `weight` times the mean of an `expression` over the periodic axes to
  !> `profile`. On every rank, that has all the points of each wall axis, with any
  !> components last. Collective.
  recursive subroutine problem_add_profile(self, expression, weight, time, state, profile, stat)
    class(shen_problem), intent(in) :: self
    character(*), intent(in) :: expression
    real(c_double), intent(in) :: weight, time
    type(*), target :: state(..), profile(..)
    integer, intent(out), optional :: stat
    call finish(shen_problem_add_profile(self%handle, c_text(expression), weight, time, &
        c_view(state, "state"), c_view(profile, "profile")), stat)
  end subroutine problem_add_profile

  !> problem%linearise: Makes the `eigenproblem` of small disturbances `exp(ikx + lambda t)` of a
  !> `state` that varies only along wall axes. Collective.
  recursive subroutine problem_linearise(self, time, state, eigenproblem, stat)
    class(shen_problem), intent(in) :: self
    real(c_double), intent(in) :: time
    type(*), target :: state(..)
    type(shen_eigenproblem), intent(inout) :: eigenproblem
    integer, intent(out), optional :: stat
    call finish(shen_problem_linearise(self%handle, time, c_view(state, "state"), &
        eigenproblem%handle), stat)
  end subroutine problem_linearise

  !> problem%solver_info: As `solver%info`, for the steps, or else for the steady solve.
  recursive subroutine problem_solver_info(self, method, cost, iterations, residual, stat)
    class(shen_problem), intent(in) :: self
    integer, intent(out), optional :: method, iterations
    real(c_double), intent(out), optional :: cost, residual
    integer, intent(out), optional :: stat
    integer(c_int32_t) :: own_method, own_iterations
    own_method = 0
    own_iterations = 0
    call finish(shen_problem_solver_info(self%handle, own_method, cost, own_iterations, &
        residual), stat)
    if (present(method)) method = own_method
    if (present(iterations)) iterations = own_iterations
  end subroutine problem_solver_info

  !> problem%set_tolerance: As `solver%set_tolerance`, for all solvers of the problem.
  recursive subroutine problem_set_tolerance(self, tolerance, max_iterations, stat)
    class(shen_problem), intent(in) :: self
    real(c_double), intent(in) :: tolerance
    integer, intent(in), optional :: max_iterations
    integer, intent(out), optional :: stat
    integer :: most
    most = 0
    if (present(max_iterations)) most = max_iterations
    call finish(shen_problem_set_tolerance(self%handle, tolerance, i32(most)), stat)
  end subroutine problem_set_tolerance

  !> problem%destroy: Releases the object and its space. Collective.
  recursive subroutine problem_destroy(self, stat)
    class(shen_problem), intent(inout) :: self
    integer, intent(out), optional :: stat
    integer(c_int32_t) :: status
    status = shen_problem_destroy(self%handle)
    if (status == shen_ok .and. c_associated(self%space%handle)) then
      status = shen_space_destroy(self%space%handle)
    end if
    call finish(status, stat)
    self%handle = c_null_ptr
    self%space%handle = c_null_ptr
  end subroutine problem_destroy
end module shen_problems
