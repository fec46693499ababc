! A fused step of du/dt = div(grad(u))/10 - u du/dx + f, with the solution (1 - y^2) sin(x + t).
module burgers_routines
  use, intrinsic :: iso_fortran_env, only: sp => real32
  use shen, only: shen_points, shen_stage
  use support, only: dp
  implicit none (type, external)
  private
  public :: advect, advect_single, count_stage

contains

  subroutine advect(points, factors, results)
    type(shen_points), intent(inout) :: points
    real(dp), intent(in) :: factors(:, :)
    real(dp), intent(out) :: results(:, :)
    results(:, 1) = factors(:, 1) * factors(:, 2)
    results(:, 2) = force(points%coordinates(1) + points%time, points%coordinates(2))
  end subroutine advect

  subroutine advect_single(points, factors, results)
    type(shen_points), intent(inout) :: points
    real(sp), intent(in) :: factors(:, :)
    real(sp), intent(out) :: results(:, :)
    real(dp) :: wide(points%count, 2)
    call advect(points, real(factors, dp), wide)
    results = real(wide, sp)
  end subroutine advect_single

  elemental real(dp) function force(phase, y)
    real(dp), intent(in) :: phase, y
    force = (1 - y**2) * cos(phase) * (1 + (1 - y**2) * sin(phase)) + (3 - y**2) * sin(phase) / 10
  end function force

  subroutine count_stage(stage)
    type(shen_stage), intent(inout) :: stage
    select type (total => stage%context)
    type is (integer)
      total = total + stage%index
    end select
  end subroutine count_stage
end module burgers_routines

program burgers
  use, intrinsic :: iso_fortran_env, only: sp => real32
  use burgers_routines, only: advect, advect_single, count_stage
  use shen
  use support, only: check, comm, dp, fails, finish_test, mesh, small, start_test
  implicit none (type, external)

  real(dp), parameter :: dt = 0.01_dp
  type(shen_space) :: space
  type(shen_integrator) :: integrator
  type(shen_nonlinearity) :: advection
  real(dp), allocatable :: x(:, :), y(:, :), u(:, :)
  complex(dp), allocatable :: u_hat(:, :), term(:, :), expected(:, :)
  complex(sp), allocatable :: single(:, :)
  real(dp) :: error
  integer :: step, stages, stat

  call start_test()
  call space%create(comm, [shen_fourier_real(8), shen_chebyshev(10, shen_boundary_dirichlet)])
  allocate(x, source=sum(mesh(space, 1), 3))
  allocate(y, source=sum(mesh(space, 2), 3))
  call space%allocate(shen_physical, u)
  call space%allocate(shen_spectral, u_hat)
  allocate(term, expected, mold=u_hat)
  call space%forward((1 - y**2) * sin(x), u_hat)
  single = cmplx(u_hat, kind=sp)

  call integrator%create(shen_scheme_imex3, &
      [shen_equation(space, "inner(v, u)", "inner(v, div(grad(u)))/10")])
  call advection%create(space, [shen_padding(shen_padding_dealiased)], &
      2, "u, Dx(u, x)", 2, "inner(v, h2 - a*h1)", [shen_parameter("a", 0)])
  call advection%set_parameter("a", 1)

  call advection%apply(0.0_dp, u_hat, term, advect)
  call space%inner((1 - y**2) * cos(x) + (3 - y**2) * sin(x) / 10, expected)
  call small(sum(abs(term - expected)), 1e-12_dp, "the term")

  stages = 0
  do step = 1, 50
    call integrator%step_fused((step - 1) * dt, dt, u_hat, advection, advect)
    call integrator%step_fused((step - 1) * dt, dt, single, advection, f32=advect_single, &
        before_stage=count_stage, context=stages)
  end do
  call check(stages == 50 * (1 + 2 + 3 + 4), "each stage is announced")
  call space%backward(u_hat, u)
  call space%norm(u - (1 - y**2) * sin(x + 0.5_dp), error)
  call small(error, 1e-6_dp, "the wave")
  call check(all(abs(single - u_hat) < 1e-4_dp), "single precision")

  call integrator%step_fused(0.0_dp, dt, single, advection, advect, stat=stat)
  call fails(stat, shen_error_argument, "given as f32")
  call advection%destroy()
  call integrator%destroy()
  call finish_test()
end program burgers
