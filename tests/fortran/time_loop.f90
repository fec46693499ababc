! The calls of a time loop allocate nothing, in any layer. They run in a program that traps
! floating-point exceptions, and raise none.
module loop_routines
  use, intrinsic :: ieee_exceptions, only: ieee_get_halting_mode, ieee_invalid
  use shen, only: shen_points, shen_projection_inner, shen_space, shen_stage, shen_wall_values
  use support, only: dp
  implicit none (type, external)
  private
  public :: nonlinear, move_walls, square

  type(shen_space), public :: padded
  logical, public :: routine_traps = .false.

contains

  subroutine square(points, u, f)
    type(shen_points), intent(inout) :: points
    real(dp), intent(in) :: u(:, :)
    real(dp), intent(out) :: f(:, :)
    real(dp), pointer :: y(:)
    integer :: i
    y => points%coordinates(2)
    do i = 1, points%count
      f(i, 1) = y(i) * u(i, 1)**2
    end do
  end subroutine square

  subroutine nonlinear(stage)
    type(shen_stage), intent(inout) :: stage
    call ieee_get_halting_mode(ieee_invalid, routine_traps)
    call padded%product_f64(padded, shen_projection_inner, square, stage%state(1), stage%term(1))
  end subroutine nonlinear

  subroutine move_walls(walls)
    type(shen_wall_values), intent(inout) :: walls
    complex(dp), pointer :: values(:, :, :, :)
    call walls%values(1, values)
    values(2, 1, 2, 1) = sin(walls%time)
  end subroutine move_walls
end module loop_routines

program time_loop
  use, intrinsic :: ieee_exceptions, only: ieee_get_flag, ieee_invalid, ieee_set_halting_mode, &
      ieee_support_halting, ieee_usual
  use loop_routines, only: move_walls, nonlinear, padded, routine_traps, square
  use shen
  use support, only: check, dp, fails
  implicit none (type, external)

  interface
    function allocations() result(count) bind(C)
      use, intrinsic :: iso_c_binding, only: c_int
      implicit none (type, external)
      integer(c_int) :: count
    end function allocations
  end interface

  type(shen_space) :: w, no_slip, velocity, pressure, flow
  type(shen_solver) :: solver, singular
  type(shen_integrator) :: integrator, stokes
  type(shen_basis_spec) :: specs(3)
  complex(dp), allocatable, target :: flow_hat(:, :, :, :)
  real(dp) :: u(0:11, 0:10, 6)
  real(dp), target :: uc(6, 9, 6, 2), walls(6, 2, 6, 2)
  logical :: raised(size(ieee_usual))
  integer :: before, step, stat

  if (ieee_support_halting(ieee_invalid)) call ieee_set_halting_mode(ieee_usual, .true.)
  before = allocations()
  call w%create_serial([shen_fourier_real(10), &
      shen_chebyshev(9, shen_boundary_neumann, wall_values=[0.0_dp, 0.0_dp]), shen_fourier(6)])
  call padded%create_padded(w, [shen_padding(shen_padding_dealiased)])
  call solver%create_helmholtz(w, 1.0_dp, 0.0_dp)
  call integrator%create(shen_scheme_imex3, &
      [shen_equation(w, "inner(v, u)", "inner(v, div(grad(u)))")])
  specs = [shen_fourier_real(10), shen_chebyshev(9, retained=7), shen_fourier(6)]
  call pressure%create_derived(w, specs)
  specs(2) = shen_chebyshev(9, shen_boundary_dirichlet, wall_values=[0.0_dp, 0.0_dp])
  call no_slip%create_derived(w, specs)
  call velocity%create_vector([no_slip, no_slip, no_slip])
  call flow%create_mixed([velocity, pressure])
  call flow%allocate(shen_spectral, flow_hat)
  call stokes%create(shen_scheme_low_storage_imex, [shen_equation(flow, "inner(v, u)", &
      "inner(v, div(grad(u)) - grad(p)) + inner(q, div(u))")])
  call check(allocations() > before, "allocations are counted")

  call random_number(u)
  walls = 0
  do step = 1, 4
    if (step == 2) before = allocations()
    call w%inner(u(1:10, 1:9, :), shen_split(uc(:, :, :, 1), uc(:, :, :, 2)), &
        shen_split(walls(:, :, :, 1), walls(:, :, :, 2)))
    call solver%solve(shen_split(uc(:, :, :, 1), uc(:, :, :, 2)))
    call integrator%step(0.0_dp, 0.01_dp * step, nonlinear, &
        shen_split(uc(:, :, :, 1), uc(:, :, :, 2)))
    call w%set_walls(shen_split(walls(:, :, :, 1), walls(:, :, :, 2)), &
        shen_split(uc(:, :, :, 1), uc(:, :, :, 2)))
    call w%enforce_symmetry(shen_split(uc(:, :, :, 1), uc(:, :, :, 2)))
    call padded%product_f64(padded, shen_projection_inner, square, &
        [shen_view(flow_hat(:, :, :, 3)), shen_split(uc(:, :, :, 1), uc(:, :, :, 2))], &
        [shen_view(flow_hat(:, :, :, 3))])
    call w%forward_walls(2, u(1:10, 1:2, :), shen_split(walls(:, :, :, 1), walls(:, :, :, 2)))
    call stokes%step_with(0.0_dp, 0.01_dp * step, flow_hat, walls=move_walls)
    call stokes%solve_multipliers(0.01_dp * step, 0.01_dp, flow_hat, walls=move_walls)
    call w%backward(shen_split(uc(:, :, :, 1), uc(:, :, :, 2)), u(1:10, 1:9, :))
  end do
  call check(allocations() == before, "later steps allocate nothing")

  call singular%create(w, "inner(v, u)/a", [shen_parameter("a", 0)], stat=stat)
  call fails(stat, shen_error_argument, "divides by zero")
  call ieee_get_flag(ieee_usual, raised)
  call check(.not. any(raised), "no exception is raised")
  call check(routine_traps .eqv. ieee_support_halting(ieee_invalid), "the routine keeps its traps")
end program time_loop
