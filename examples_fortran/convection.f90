!> Rayleigh-Benard convection in two dimensions, between no-slip walls at y = 0 (T = 1) and y = 1
!> (T = 0). In units of the thermal diffusion time, and with the dynamic pressure in p,
!>
!>     du/dt = u x curl u - grad p + Pr lap u + Ra Pr T e_y,    div u = 0,
!>     dT/dt = -u . grad T + lap T.
module convection_terms
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use shen
  implicit none
  private
  public :: nonlinear

  type(shen_space), public :: padded_state, padded_factors
  type(shen_projector), public :: to_factors
  complex(dp), allocatable, public :: factors_hat(:, :, :)

contains

  subroutine nonlinear(stage)
    type(shen_stage), intent(inout) :: stage
    call to_factors%apply(stage%state(1), factors_hat)
    call padded_factors%product_f64(padded_state, shen_projection_inner, advection, factors_hat, &
                                    stage%term(1))
  end subroutine nonlinear

  subroutine advection(points, a, term)
    type(shen_points), intent(inout) :: points
    real(dp), intent(in) :: a(:, :)      ! (point, u v curl(u) dT/dx dT/dy)
    real(dp), intent(out) :: term(:, :)  ! (point, u v p T)
    integer :: i
    do i = 1, points%count
      term(i, :) = [a(i, 2) * a(i, 3), -a(i, 1) * a(i, 3), 0.0_dp, &
                    -a(i, 1) * a(i, 4) - a(i, 2) * a(i, 5)]
    end do
  end subroutine advection

end module convection_terms

program convection
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use mpi_f08, only: mpi_comm_world, mpi_finalize, mpi_init
  use shen
  use convection_terms, only: factors_hat, nonlinear, padded_factors, padded_state, to_factors
  use flags, only: define_flag, fail, flag_integer, flag_positive, read_command_line, report
  implicit none

  real(dp), parameter :: pi = acos(-1.0_dp), k = 3.117_dp, gap(2) = [0, 1]
  type(shen_basis_spec) :: along
  type(shen_space) :: plain, no_slip, velocity, pressure, temperature, state, factors
  type(shen_integrator) :: integrator
  real(dp), allocatable :: x(:), y(:), u(:, :, :), wall(:, :), slopes(:)
  complex(dp), allocatable :: u_hat(:, :, :)
  real(dp) :: dt, flux
  integer :: n, j, step, steps

  call mpi_init()
  call define_flag("n", "24", "points on each axis")
  call define_flag("ra", "5000", "Rayleigh number")
  call define_flag("pr", "0.71", "Prandtl number")
  call define_flag("dt", "0.002", "largest time step")
  call define_flag("t-end", "2", "time to stop at")
  call read_command_line("Integrates a pair of convection rolls, of wavenumber 3.117.")
  n = flag_integer("n", least=6)
  steps = ceiling(min(flag_positive("t-end") / flag_positive("dt"), 1e9_dp))
  dt = flag_positive("t-end") / steps

  along = shen_fourier_real(n, domain=[0.0_dp, 2 * pi / k], nyquist=shen_nyquist_zero)
  call plain%create(mpi_comm_world, [along, shen_chebyshev(n, domain=gap)])
  call no_slip%create_derived(plain, [along, shen_chebyshev(n, shen_boundary_dirichlet, &
                                                            domain=gap)])
  call velocity%create_vector([no_slip, no_slip])
  call pressure%create_derived(plain, [along, shen_chebyshev(n, domain=gap, retained=n - 2)])
  call temperature%create_derived(plain, [along, shen_chebyshev(n, shen_boundary_dirichlet, &
                                                 domain=gap, wall_values=[1.0_dp, 0.0_dp])])
  call state%create_mixed([velocity, pressure, temperature])
  call factors%create_mixed([plain, plain, plain, plain, plain])
  call padded_state%create_padded(state, [shen_padding(shen_padding_dealiased)])
  call padded_factors%create_padded(factors, [shen_padding(shen_padding_dealiased)])
  call to_factors%create(state, factors, "u, curl(u), grad(T)", trial_names="u,p,T")
  call integrator%create(shen_scheme_imex3, [shen_equation(state, "inner(v, u) + inner(s, T)", &
      "inner(v, Pr*div(grad(u)) - grad(p) + Ra*Pr*[0, T]) + inner(q, div(u)) &
      &+ inner(s, div(grad(T)))", &
      [shen_parameter("Ra", flag_positive("ra")), shen_parameter("Pr", flag_positive("pr"))], &
      test_names="v,q,s", trial_names="u,p,T")])

  call factors%allocate(shen_spectral, factors_hat)
  call state%allocate(shen_spectral, u_hat)
  call state%allocate(shen_physical, u)
  x = state%points(1)
  y = state%points(2)
  do j = 1, size(y)
    u(:, j, 4) = 1 - y(j) + 1e-3_dp * sin(pi * y(j)) * cos(k * x)
  end do
  call state%forward(u, u_hat)

  do step = 1, steps
    call integrator%step((step - 1) * dt, dt, nonlinear, u_hat)
  end do

  ! The heat that crosses the layer, over what conduction would carry: on average, and at the wall.
  call state%backward(u_hat, u)
  call plain%integrate(u(:, :, 2) * u(:, :, 4), flux)
  if (.not. abs(flux) < huge(flux)) call fail("the solution blew up; lower --dt")
  call report("nusselt", 1 + flux * k / (2 * pi))
  call to_factors%apply(u_hat, factors_hat)
  allocate (wall(n, 2), slopes(n))
  wall(:, 1) = [(2 * pi * j / (k * n), j=1, n)]
  wall(:, 2) = 0
  call plain%evaluate(factors_hat(:, :, 5), wall, slopes)
  call report("wall_nusselt", -sum(slopes) / n)
  call mpi_finalize()
end program convection
