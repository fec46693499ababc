! Rayleigh-Benard convection between no-slip walls at y = 0 (T = 1) and y = 1 (T = 0), from spaces,
! forms and a routine. The same equations as a problem must give the same flow.
module convection_terms
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use shen
  implicit none (type, external)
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
  use shen
  use convection_terms, only: factors_hat, nonlinear, padded_factors, padded_state, to_factors
  use support, only: check, comm, dp, finish_test, pi, small, start_test
  implicit none (type, external)

  integer, parameter :: n = 24, steps = 50
  real(dp), parameter :: k = 3.117_dp, gap(2) = [0, 1], ra = 5000, pr = 0.71_dp, dt = 0.002_dp
  type(shen_basis_spec) :: along
  type(shen_space) :: plain, no_slip, velocity, pressure, temperature, state, factors
  type(shen_integrator) :: integrator
  type(shen_problem) :: problem
  real(dp), allocatable :: x(:), y(:), u(:, :, :), same(:, :, :)
  complex(dp), allocatable :: u_hat(:, :, :)
  real(dp) :: t
  integer :: j, step

  call start_test()
  along = shen_fourier_real(n, domain=[0.0_dp, 2 * pi / k], nyquist=shen_nyquist_zero)
  call plain%create(comm, [along, shen_chebyshev(n, domain=gap)])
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
      [shen_parameter("Ra", ra), shen_parameter("Pr", pr)], &
      test_names="v,q,s", trial_names="u,p,T")])

  call factors%allocate(shen_spectral, factors_hat)
  call state%allocate(shen_spectral, u_hat)
  call state%allocate(shen_physical, u)
  x = state%points(1)
  y = state%points(2)
  do j = 1, size(y)
    u(:, j, 4) = 1 - y(j) + 0.2_dp * sin(pi * y(j)) * cos(k * x)
  end do
  call state%forward(u, u_hat)

  do step = 1, steps
    call integrator%step((step - 1) * dt, dt, nonlinear, u_hat)
  end do

  call state%backward(u_hat, u)

  call problem%create(plain, "u: vector; p; T", &
      "dt(u) - Pr*lap(u) + grad(p) - [0, Ra*Pr*T] = cross(u, curl(u)); div(u) = 0;" // &
      "dt(T) - lap(T) = -dot(u, grad(T))", &
      walls="u = 0 at y = 0; u = 0 at y = 1; T = 1 at y = 0; T = 0 at y = 1", &
      parameters=[shen_parameter("Ra", ra), shen_parameter("Pr", pr), shen_parameter("k", k)])
  call problem%space%allocate(shen_spectral, u_hat)
  t = 0
  call problem%start("T = 1 - y + 0.2*sin(pi*y)*cos(k*x)", t, u_hat)
  call problem%advance(t, steps * dt, dt, u_hat)
  call plain%allocate(shen_physical, same, fields=3)
  call problem%evaluate("u", t, u_hat, same(:, :, 1:2))
  call problem%evaluate("T", t, u_hat, same(:, :, 3))
  call check(problem%measure("max(u.y)", t, u_hat) > 5, "the rolls turn")
  call small(same - u(:, :, [1, 2, 4]), 1e-6_dp, "the problem gives the same flow")
  call finish_test()
end program convection
