!> Integrators
!>
!> A `type(shen_integrator)` advances equations `M du/dt = L u + N(u, t)`, with `M` and `L` as forms
!> and `N` as the caller's routine. The step may change at any call.
module shen_integrators
  use, intrinsic :: iso_c_binding, only: c_char, c_double, c_f_pointer, c_float, c_funloc, &
      c_funptr, c_int32_t, c_loc, c_null_funptr, c_null_ptr, c_ptr
  use shen_abi, only: shen_array, c_equation => shen_equation, shen_form_options, &
      shen_integrator_create, shen_integrator_destroy, shen_integrator_set_parameter, &
      shen_integrator_set_profile, shen_integrator_set_tolerance, &
      shen_integrator_solve_multipliers, shen_integrator_solver_info, shen_integrator_step, &
      shen_integrator_step_fused, shen_integrator_step_linear, shen_integrator_step_with, &
      c_points => shen_points, c_stage => shen_stage, c_wall_values => shen_wall_values
  use shen_arrays, only: c_view
  use shen_constants, only: shen_error_argument, shen_error_array, shen_ok
  use shen_descriptors, only: point_at, shen_fortran_count
  use shen_errors, only: fail, finish
  use shen_form_names, only: c_number, form_names, shen_parameter, shen_profile
  use shen_nonlinearities, only: choose_routine, shen_nonlinearity
  use shen_products, only: pointwise, routine_complex_f32, routine_complex_f64, routine_f32, &
      routine_f64, run_routine
  use shen_spaces, only: shen_space
  use shen_values, only: c_text, i32, shen_object
  implicit none
  private

  type, public :: shen_equation
    private
    type(shen_space) :: space
    character(:, c_char), allocatable :: mass, linear
    type(form_names) :: names
  end type shen_equation

  interface shen_equation
    module procedure new_equation
  end interface shen_equation

  !> shen_stage: What the routine for `N` is given. `index` counts the stages of a step from 1; the
  !> first sees the states that the step began with. A routine that sets `stat` to anything but 0
  !> makes the step fail.
  type, public :: shen_stage
    real(c_double) :: time = 0
    integer :: index = 0
    integer :: equations = 0
    integer :: stat = 0
    class(*), pointer :: context => null()
    type(shen_array), pointer, private :: states(:) => null(), terms(:) => null()
  contains
    procedure :: state => stage_state
    procedure :: term => stage_term
    procedure, private :: fields_f64, fields_f32, fields_c64, fields_c32
    generic :: fields => fields_f64, fields_f32, fields_c64, fields_c32
  end type shen_stage

  !> shen_wall_values: What the routine for wall values is given: the `time` for which they are
  !> wanted. A routine that sets `stat` to anything but 0 makes the call fail.
  type, public :: shen_wall_values
    real(c_double) :: time = 0
    integer :: equations = 0
    integer :: stat = 0
    class(*), pointer :: context => null()
    type(shen_array), pointer, private :: arrays(:) => null()
  contains
    procedure :: view => walls_view
    procedure, private :: values_f64, values_f32, values_c64, values_c32
    generic :: values => values_f64, values_f32, values_c64, values_c32
  end type shen_wall_values

  type, extends(shen_object), public :: shen_integrator
  contains
    procedure :: create => integrator_create
    procedure :: step => integrator_step
    procedure :: step_linear => integrator_step_linear
    procedure :: step_with => integrator_step_with
    procedure :: step_fused => integrator_step_fused
    procedure :: solve_multipliers => integrator_solve_multipliers
    procedure :: set_parameter => integrator_set_parameter
    procedure :: set_profile => integrator_set_profile
    procedure :: solver_info => integrator_solver_info
    procedure :: set_tolerance => integrator_set_tolerance
    procedure :: destroy => integrator_destroy
  end type shen_integrator

  abstract interface
    !> nonlinear: The caller's part of a step. It may make any call on the spaces. Use a module
    !> procedure: an internal one makes gfortran ask for an executable stack.
    subroutine stage_routine(stage)
      import
      implicit none
      type(shen_stage), intent(inout) :: stage
    end subroutine stage_routine
  end interface

  abstract interface
    !> walls: The caller's wall values as a function of time. It may make any call on the spaces.
    !> Use a module procedure.
    subroutine wall_routine(walls)
      import
      implicit none
      type(shen_wall_values), intent(inout) :: walls
    end subroutine wall_routine
  end interface

  ! As many as the library takes. It refuses a longer list before it reads any.
  integer, parameter :: max_states = 64

  ! The arguments of a call, which the library passes back to each `run_` function.
  type :: closure
    procedure(stage_routine), pointer, nopass :: nonlinear => null()
    procedure(wall_routine), pointer, nopass :: walls => null()
    class(*), pointer :: context => null()
    type(c_funptr) :: c_nonlinear = c_null_funptr, c_walls = c_null_funptr
    integer(c_int32_t) :: count = 0
    type(shen_array) :: views(max_states)
    type(pointwise) :: at_points
  end type closure

contains

  !> shen_equation: One equation, with the forms `mass` for `M` and `linear` for `L`, which may be
  !> `'0'`.
  recursive function new_equation(space, mass, linear, parameters, profiles, test_names, &
      trial_names) result(equation)
    type(shen_space), intent(in) :: space
    character(*), intent(in) :: mass, linear
    type(shen_parameter), intent(in), optional :: parameters(:)
    type(shen_profile), intent(in), optional :: profiles(:)
    character(*), intent(in), optional :: test_names, trial_names
    type(shen_equation) :: equation
    equation%space = space
    equation%mass = c_text(mass)
    equation%linear = c_text(linear)
    call equation%names%set(parameters, profiles, test_names, trial_names)
  end function new_equation

  !> integrator%create: Plans `scheme` for the equations. Their spaces are over the same ranks, or
  !> else over one rank each. Collective.
  recursive subroutine integrator_create(self, scheme, equations, stat)
    class(shen_integrator), intent(inout) :: self
    integer, intent(in) :: scheme
    type(shen_equation), intent(in) :: equations(:)
    integer, intent(out), optional :: stat
    type(shen_equation), allocatable, target :: kept(:)
    type(shen_form_options), target :: options(size(equations))
    type(c_equation) :: listed(size(equations))
    integer :: i
    allocate(kept, source=equations)
    do i = 1, size(kept)
      if (.not. allocated(kept(i)%mass)) cycle
      options(i) = kept(i)%names%options()
      listed(i) = c_equation(kept(i)%space%handle, c_loc(kept(i)%mass), c_loc(kept(i)%linear), &
          c_loc(options(i)))
    end do
    call finish(shen_integrator_create(i32(scheme), i32(size(listed)), listed, self%handle), stat)
  end subroutine integrator_create

  !> integrator%step: Advances the coefficients in `states` from `time` to `time + dt`. That is one
  !> array, or a list such as `[shen_view(a), shen_view(b)]` with one for each equation, or one
  !> for each component of each. Their wall values stay as they are. `nonlinear` is called once in
  !> each stage, and finds `context` in its `stage`. Collective.
  recursive subroutine integrator_step(self, time, dt, nonlinear, states, context, stat)
    class(shen_integrator), intent(in) :: self
    real(c_double), intent(in) :: time, dt
    procedure(stage_routine) :: nonlinear
    type(*), target :: states(..)
    class(*), target, intent(inout), optional :: context
    integer, intent(out), optional :: stat
    type(closure), target :: task
    call describe(task, states, nonlinear, context=context)
    call finish(shen_integrator_step(self%handle, time, dt, task%c_nonlinear, c_loc(task), &
        task%count, task%views), stat)
  end subroutine integrator_step

  !> integrator%step_linear: As `step`, with `N = 0`. Collective.
  recursive subroutine integrator_step_linear(self, dt, states, stat)
    class(shen_integrator), intent(in) :: self
    real(c_double), intent(in) :: dt
    type(*), target :: states(..)
    integer, intent(out), optional :: stat
    type(closure) :: task
    call describe(task, states)
    call finish(shen_integrator_step_linear(self%handle, dt, task%count, task%views), stat)
  end subroutine integrator_step_linear

  !> integrator%step_with: As `step`, with wall values that move. They follow the routine `walls`
  !> through the stages, and the step ends with those of `time + dt`. Without `nonlinear`,
  !> `N = 0`; without `walls`, the wall values stay. Collective.
  recursive subroutine integrator_step_with(self, time, dt, states, nonlinear, walls, &
      context, stat)
    class(shen_integrator), intent(in) :: self
    real(c_double), intent(in) :: time, dt
    type(*), target :: states(..)
    procedure(stage_routine), optional :: nonlinear
    procedure(wall_routine), optional :: walls
    class(*), target, intent(inout), optional :: context
    integer, intent(out), optional :: stat
    type(closure), target :: task
    call describe(task, states, nonlinear, walls, context)
    call finish(shen_integrator_step_with(self%handle, time, dt, task%c_nonlinear, &
        task%c_walls, c_loc(task), task%count, task%views), stat)
  end subroutine integrator_step_with

  !> integrator%step_fused: As `step_with` for one equation, whose `N` is a `nonlinearity` of its
  !> space. The pointwise routine is given as in `nonlinearity%apply`. With an IMEX scheme, Fourier
  !> axes and one wall axis, a stage is three passes over memory. `before_stage` sees each stage's
  !> state and time before its `N` is evaluated, and must leave the stage's terms alone. Collective.
  recursive subroutine integrator_step_fused(self, time, dt, state, nonlinearity, f64, f32, &
      complex_f64, complex_f32, before_stage, walls, context, stat)
    class(shen_integrator), intent(in) :: self
    real(c_double), intent(in) :: time, dt
    type(*), target :: state(..)
    type(shen_nonlinearity), intent(in) :: nonlinearity
    procedure(routine_f64), optional :: f64
    procedure(routine_f32), optional :: f32
    procedure(routine_complex_f64), optional :: complex_f64
    procedure(routine_complex_f32), optional :: complex_f32
    procedure(stage_routine), optional :: before_stage
    procedure(wall_routine), optional :: walls
    class(*), target, intent(inout), optional :: context
    integer, intent(out), optional :: stat
    type(closure), target :: task
    call describe(task, state, before_stage, walls, context)
    call choose_routine(nonlinearity, task%views(1)%element, task%at_points, f64, f32, &
        complex_f64, complex_f32)
    task%at_points%context => task%context
    call finish(shen_integrator_step_fused(self%handle, time, dt, nonlinearity%handle, &
        c_funloc(run_pointwise), task%c_nonlinear, task%c_walls, c_loc(task), task%count, &
        task%views), stat)
  end subroutine integrator_step_fused

  !> integrator%solve_multipliers: Gives `states` the unknowns without a time derivative, such as a
  !> pressure, that go with the others at `time`. They are then as accurate as the others.
  !> `nonlinear` is called once, as a first stage. The rates of wall values that move come from
  !> their values between `time - dt` and `time`, so pass a usual step as `dt`. Collective.
  recursive subroutine integrator_solve_multipliers(self, time, dt, states, nonlinear, walls, &
      context, stat)
    class(shen_integrator), intent(in) :: self
    real(c_double), intent(in) :: time, dt
    type(*), target :: states(..)
    procedure(stage_routine), optional :: nonlinear
    procedure(wall_routine), optional :: walls
    class(*), target, intent(inout), optional :: context
    integer, intent(out), optional :: stat
    type(closure), target :: task
    call describe(task, states, nonlinear, walls, context)
    call finish(shen_integrator_solve_multipliers(self%handle, time, dt, task%c_nonlinear, &
        task%c_walls, c_loc(task), task%count, task%views), stat)
  end subroutine integrator_solve_multipliers

  !> integrator%set_parameter: Changes a parameter in every equation that has it. All ranks must
  !> give one value.
  recursive subroutine integrator_set_parameter(self, name, value, stat)
    class(shen_integrator), intent(in) :: self
    character(*), intent(in) :: name
    class(*), intent(in) :: value
    integer, intent(out), optional :: stat
    complex(c_double) :: number
    number = c_number(value)
    call finish(shen_integrator_set_parameter(self%handle, c_text(name), real(number), &
        aimag(number)), stat)
  end subroutine integrator_set_parameter

  !> integrator%set_profile: Gives a profile new values in every equation that has it, as
  !> `solver%set_profile` does. Collective.
  recursive subroutine integrator_set_profile(self, name, values, stat)
    class(shen_integrator), intent(in) :: self
    character(*), intent(in) :: name
    type(*), target :: values(..)
    integer, intent(out), optional :: stat
    call finish(shen_integrator_set_profile(self%handle, c_text(name), c_view(values, "values")), &
        stat)
  end subroutine integrator_set_profile

  !> integrator%solver_info: As `solver%info`, for the latest stage of the costliest equation.
  recursive subroutine integrator_solver_info(self, method, cost, iterations, residual, stat)
    class(shen_integrator), intent(in) :: self
    integer, intent(out), optional :: method, iterations
    real(c_double), intent(out), optional :: cost, residual
    integer, intent(out), optional :: stat
    integer(c_int32_t) :: own_method, own_iterations
    own_method = 0
    own_iterations = 0
    call finish(shen_integrator_solver_info(self%handle, own_method, cost, own_iterations, &
        residual), stat)
    if (present(method)) method = own_method
    if (present(iterations)) iterations = own_iterations
  end subroutine integrator_solver_info

  !> integrator%set_tolerance: As `solver%set_tolerance`, for all equations.
  recursive subroutine integrator_set_tolerance(self, tolerance, max_iterations, stat)
    class(shen_integrator), intent(in) :: self
    real(c_double), intent(in) :: tolerance
    integer, intent(in), optional :: max_iterations
    integer, intent(out), optional :: stat
    integer :: most
    most = 0
    if (present(max_iterations)) most = max_iterations
    call finish(shen_integrator_set_tolerance(self%handle, tolerance, i32(most)), stat)
  end subroutine integrator_set_tolerance

  !> integrator%destroy: Releases the object. Collective.
  recursive subroutine integrator_destroy(self, stat)
    class(shen_integrator), intent(inout) :: self
    integer, intent(out), optional :: stat
    call finish(shen_integrator_destroy(self%handle), stat)
    self%handle = c_null_ptr
  end subroutine integrator_destroy

  recursive subroutine describe(task, states, nonlinear, walls, context)
    type(closure), intent(inout) :: task
    type(*), target :: states(..)
    procedure(stage_routine), optional :: nonlinear
    procedure(wall_routine), optional :: walls
    class(*), target, intent(inout), optional :: context
    integer :: i
    task%count = shen_fortran_count(states)
    do i = 1, min(int(task%count), max_states)
      task%views(i) = c_view(states, "states", i)
    end do
    if (present(nonlinear)) then
      task%nonlinear => nonlinear
      task%c_nonlinear = c_funloc(run_nonlinear)
    end if
    if (present(walls)) then
      task%walls => walls
      task%c_walls = c_funloc(run_walls)
    end if
    if (present(context)) task%context => context
  end subroutine describe

  recursive function run_nonlinear(given, address) result(code) bind(C, name="")
    type(c_stage), intent(in) :: given
    type(c_ptr), intent(in), value :: address
    integer(c_int32_t) :: code
    type(closure), pointer :: task
    type(shen_stage) :: stage
    call c_f_pointer(address, task)
    stage%time = given%time
    stage%index = given%index + 1
    stage%equations = given%equations
    stage%context => task%context
    call c_f_pointer(given%states, stage%states, [given%equations])
    call c_f_pointer(given%terms, stage%terms, [given%equations])
    call task%nonlinear(stage)
    code = i32(stage%stat)
  end function run_nonlinear

  recursive function run_pointwise(block, address) result(code) bind(C, name="")
    type(c_points), target, intent(in) :: block
    type(c_ptr), intent(in), value :: address
    integer(c_int32_t) :: code
    type(closure), pointer :: task
    call c_f_pointer(address, task)
    code = run_routine(block, c_loc(task%at_points))
  end function run_pointwise

  recursive function run_walls(given, address) result(code) bind(C, name="")
    type(c_wall_values), intent(in) :: given
    type(c_ptr), intent(in), value :: address
    integer(c_int32_t) :: code
    type(closure), pointer :: task
    type(shen_wall_values) :: walls
    call c_f_pointer(address, task)
    walls%time = given%time
    walls%equations = int(given%equations)
    walls%context => task%context
    call c_f_pointer(given%values, walls%arrays, [given%equations])
    call task%walls(walls)
    code = i32(walls%stat)
  end function run_walls

  !> stage%state: A view of the coefficients of one equation's unknown, which must not be changed.
  recursive function stage_state(self, equation, stat) result(view)
    class(shen_stage), intent(in) :: self
    integer, intent(in) :: equation
    integer, intent(out), optional :: stat
    type(shen_array) :: view
    view = shen_array()
    if (has_equation("shen_stage", self%equations, equation, stat)) then
      view = self%states(equation)
    end if
  end function stage_state

  !> stage%term: A view of where to write the inner products of one equation's `N` with each test
  !> function. It has its state's type, shape and order of axes.
  recursive function stage_term(self, equation, stat) result(view)
    class(shen_stage), intent(in) :: self
    integer, intent(in) :: equation
    integer, intent(out), optional :: stat
    type(shen_array) :: view
    view = shen_array()
    if (has_equation("shen_stage", self%equations, equation, stat)) then
      view = self%terms(equation)
    end if
  end function stage_term

  !> stage%fields: The same two arrays as pointers, of the state's type and rank, with lower bounds
  !> 1. No pointer can describe split storage or a list.
  recursive subroutine fields_f64(self, equation, state, term, stat)
    class(shen_stage), intent(in) :: self
    integer, intent(in) :: equation
    real(c_double), pointer, intent(out) :: state(..), term(..)
    integer, intent(out), optional :: stat
    if (.not. has_equation("shen_stage", self%equations, equation, stat)) return
    call finish_pointers(point_at(state, self%states(equation)), &
        point_at(term, self%terms(equation)), stat)
  end subroutine fields_f64

  recursive subroutine fields_f32(self, equation, state, term, stat)
    class(shen_stage), intent(in) :: self
    integer, intent(in) :: equation
    real(c_float), pointer, intent(out) :: state(..), term(..)
    integer, intent(out), optional :: stat
    if (.not. has_equation("shen_stage", self%equations, equation, stat)) return
    call finish_pointers(point_at(state, self%states(equation)), &
        point_at(term, self%terms(equation)), stat)
  end subroutine fields_f32

  recursive subroutine fields_c64(self, equation, state, term, stat)
    class(shen_stage), intent(in) :: self
    integer, intent(in) :: equation
    complex(c_double), pointer, intent(out) :: state(..), term(..)
    integer, intent(out), optional :: stat
    if (.not. has_equation("shen_stage", self%equations, equation, stat)) return
    call finish_pointers(point_at(state, self%states(equation)), &
        point_at(term, self%terms(equation)), stat)
  end subroutine fields_c64

  recursive subroutine fields_c32(self, equation, state, term, stat)
    class(shen_stage), intent(in) :: self
    integer, intent(in) :: equation
    complex(c_float), pointer, intent(out) :: state(..), term(..)
    integer, intent(out), optional :: stat
    if (.not. has_equation("shen_stage", self%equations, equation, stat)) return
    call finish_pointers(point_at(state, self%states(equation)), &
        point_at(term, self%terms(equation)), stat)
  end subroutine fields_c32

  !> walls%view: A view of where to write one equation's wall values, shaped like the `walls` of
  !> `space%forward`. It has the state's type and order of axes. It comes with the state's own
  !> values, so only those that move need writing. It is empty if the space has none.
  recursive function walls_view(self, equation, stat) result(view)
    class(shen_wall_values), intent(in) :: self
    integer, intent(in) :: equation
    integer, intent(out), optional :: stat
    type(shen_array) :: view
    view = shen_array()
    if (has_equation("shen_wall_values", self%equations, equation, stat)) then
      view = self%arrays(equation)
    end if
  end function walls_view

  !> walls%values: The same array as a pointer, of the state's type and rank, with lower bounds 1.
  recursive subroutine values_f64(self, equation, values, stat)
    class(shen_wall_values), intent(in) :: self
    integer, intent(in) :: equation
    real(c_double), pointer, intent(out) :: values(..)
    integer, intent(out), optional :: stat
    if (.not. has_equation("shen_wall_values", self%equations, equation, stat)) return
    call finish_values(point_at(values, self%arrays(equation)), stat)
  end subroutine values_f64

  recursive subroutine values_f32(self, equation, values, stat)
    class(shen_wall_values), intent(in) :: self
    integer, intent(in) :: equation
    real(c_float), pointer, intent(out) :: values(..)
    integer, intent(out), optional :: stat
    if (.not. has_equation("shen_wall_values", self%equations, equation, stat)) return
    call finish_values(point_at(values, self%arrays(equation)), stat)
  end subroutine values_f32

  recursive subroutine values_c64(self, equation, values, stat)
    class(shen_wall_values), intent(in) :: self
    integer, intent(in) :: equation
    complex(c_double), pointer, intent(out) :: values(..)
    integer, intent(out), optional :: stat
    if (.not. has_equation("shen_wall_values", self%equations, equation, stat)) return
    call finish_values(point_at(values, self%arrays(equation)), stat)
  end subroutine values_c64

  recursive subroutine values_c32(self, equation, values, stat)
    class(shen_wall_values), intent(in) :: self
    integer, intent(in) :: equation
    complex(c_float), pointer, intent(out) :: values(..)
    integer, intent(out), optional :: stat
    if (.not. has_equation("shen_wall_values", self%equations, equation, stat)) return
    call finish_values(point_at(values, self%arrays(equation)), stat)
  end subroutine values_c32

  recursive function has_equation(holder, equations, equation, stat) result(has)
    character(*), intent(in) :: holder
    integer, intent(in) :: equations, equation
    integer, intent(out), optional :: stat
    logical :: has
    character(80) :: message
    has = equation >= 1 .and. equation <= equations
    if (present(stat)) stat = shen_ok
    if (has) return
    write(message, "(2a, i0, a, i0)") holder, ": equation is ", equation, "; expected 1 to ", &
        equations
    call fail(shen_error_argument, message, stat)
  end function has_equation

  recursive subroutine finish_pointers(state_failed, term_failed, stat)
    integer(c_int32_t), intent(in) :: state_failed, term_failed
    integer, intent(out), optional :: stat
    if (present(stat)) stat = shen_ok
    if (state_failed == 0 .and. term_failed == 0) return
    call fail(shen_error_array, "shen_stage%fields: the pointers need the type and rank of " // &
        "the state, which must not be split or a list", stat)
  end subroutine finish_pointers

  recursive subroutine finish_values(failed, stat)
    integer(c_int32_t), intent(in) :: failed
    integer, intent(out), optional :: stat
    if (present(stat)) stat = shen_ok
    if (failed == 0) return
    call fail(shen_error_array, "shen_wall_values%values: the pointer needs the type and rank " // &
        "of the state", stat)
  end subroutine finish_values
end module shen_integrators
