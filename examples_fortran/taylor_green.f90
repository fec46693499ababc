!> The Navier-Stokes equations in a triply periodic box, from the Taylor-Green vortex:
!>
!>     du/dt = nu lap u + P(u x curl u),    u = (sin x cos y cos z, -cos x sin y cos z, 0) at t = 0,
!>
!> where P removes the gradient part of a field. RK4, with 3/2 padding.
module navier_stokes
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use shen
  implicit none
  private
  public :: nonlinear

  type(shen_space), public :: padded
  type(shen_projector), public :: with_curl
  real(dp), allocatable, public :: kx(:), ky(:), kz(:)
  complex(dp), allocatable, public :: u_and_curl(:, :, :, :)

contains

  subroutine nonlinear(stage)
    type(shen_stage), intent(inout) :: stage
    complex(dp), pointer :: u_hat(:, :, :, :), term(:, :, :, :)
    real(dp) :: wave(3)
    integer :: i, j, k

    call stage%fields(1, u_hat, term)
    call with_curl%apply(u_hat, u_and_curl)
    call padded%product_f64(padded, shen_projection_inner, cross_product, u_and_curl, term)
    do concurrent (k=1:size(kz), j=1:size(ky), i=1:size(kx))
      wave = [kx(i), ky(j), kz(k)]
      term(i, j, k, :) = term(i, j, k, :) &
                         - wave * sum(wave * term(i, j, k, :)) / max(sum(wave**2), 1.0_dp)
    end do
  end subroutine nonlinear

  !> Called on blocks of the padded grid.
  subroutine cross_product(points, a, h)
    type(shen_points), intent(inout) :: points
    real(dp), intent(in) :: a(:, :)  ! (point, u and curl u)
    real(dp), intent(out) :: h(:, :)
    integer :: i
    do i = 1, points%count
      h(i, 1) = a(i, 2) * a(i, 6) - a(i, 3) * a(i, 5)
      h(i, 2) = a(i, 3) * a(i, 4) - a(i, 1) * a(i, 6)
      h(i, 3) = a(i, 1) * a(i, 5) - a(i, 2) * a(i, 4)
    end do
  end subroutine cross_product

end module navier_stokes

program taylor_green
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use mpi_f08, only: mpi_comm_world, mpi_finalize, mpi_init
  use shen
  use flags, only: define_flag, fail, flag_integer, flag_positive, flag_real, &
                   read_command_line, report
  use navier_stokes, only: kx, ky, kz, nonlinear, padded, u_and_curl, with_curl
  implicit none

  real(dp), parameter :: volume = (2 * acos(-1.0_dp))**3
  type(shen_space) :: scalars, vectors, pairs
  type(shen_integrator) :: integrator
  real(dp), allocatable :: x(:), y(:), z(:), u(:, :, :, :)
  complex(dp), allocatable :: u_hat(:, :, :, :)
  real(dp) :: dt, norms(6)
  integer :: n, steps, step, j, k

  call mpi_init()
  call define_flag("n", "32", "points on each axis")
  call define_flag("nu", "0.000625", "viscosity")
  call define_flag("dt", "0.01", "largest time step")
  call define_flag("t-end", "0.1", "time to stop at")
  call read_command_line("Integrates the decay of the Taylor-Green vortex.")
  n = flag_integer("n", least=4)
  steps = ceiling(min(flag_positive("t-end") / flag_positive("dt") * (1 - 1e-12_dp), 1e9_dp))
  dt = flag_positive("t-end") / steps

  call scalars%create(mpi_comm_world, [shen_fourier_real(n, nyquist=shen_nyquist_zero), &
                                       (shen_fourier(n, nyquist=shen_nyquist_zero), k=1, 2)])
  call vectors%create_vector([scalars, scalars, scalars])
  call padded%create_padded(scalars, [shen_padding(shen_padding_factor, 1.5_dp)])
  call pairs%create_mixed([vectors, vectors])
  call with_curl%create(vectors, pairs, "u, curl(u)")
  call integrator%create(shen_scheme_rk4, &
                         [shen_equation(vectors, "inner(v, u)", "nu*inner(v, div(grad(u)))", &
                                        [shen_parameter("nu", flag_real("nu", least=0))])])
  call pairs%allocate(shen_physical, u)
  call vectors%allocate(shen_spectral, u_hat)
  call pairs%allocate(shen_spectral, u_and_curl)
  kx = scalars%wavenumbers(1)
  ky = scalars%wavenumbers(2)
  kz = scalars%wavenumbers(3)

  x = scalars%points(1)
  y = scalars%points(2)
  z = scalars%points(3)
  do concurrent (k=1:size(z), j=1:size(y))
    u(:, j, k, 1) = sin(x) * cos(y(j)) * cos(z(k))
    u(:, j, k, 2) = -cos(x) * sin(y(j)) * cos(z(k))
  end do
  call vectors%forward(u(:, :, :, 1:3), u_hat)

  do step = 1, steps
    call integrator%step((step - 1) * dt, dt, nonlinear, u_hat)
  end do

  call with_curl%apply(u_hat, u_and_curl)
  call pairs%backward(u_and_curl, u)
  call pairs%norm(u, norms)
  if (.not. all(norms < huge(norms))) call fail("the solution blew up; lower --dt")
  call report("energy", sum(norms(1:3)**2) / (2 * volume))
  call report("enstrophy", sum(norms(4:6)**2) / (2 * volume))
  call mpi_finalize()
end program taylor_green
