! What codes with arrays of their own need: lists, centred modes, wall values on the grid, their own
! diagonals, and the Helmholtz call of a tau code.
module legacy_terms
  use shen, only: shen_points, shen_stage, shen_operator
  use support, only: dp
  implicit none (type, external)
  private
  public :: cross, decay, mass

  type(shen_operator) :: mass

contains

  subroutine cross(points, a, c)
    type(shen_points), intent(inout) :: points
    real(dp), intent(in) :: a(:, :)
    real(dp), intent(out) :: c(:, :)
    c(:points%count, 1) = a(:, 2) * a(:, 3)
  end subroutine cross

  subroutine decay(stage)
    type(shen_stage), intent(inout) :: stage
    call mass%apply(stage%state(1), stage%term(1))
  end subroutine decay
end module legacy_terms

program legacy_codes
  use legacy_terms, only: cross, decay, mass
  use shen
  use support, only: check, comm, dp, fails, finish_test, mesh, pi, small, start_test
  implicit none (type, external)

  call start_test()
  call separate_arrays()
  call free_slip()
  call walls_on_the_grid()
  call own_diagonals()
  call half_complex()
  call tau_code()
  call finish_test()

contains

  subroutine separate_arrays()
    type(shen_space) :: space, padded, vectors
    type(shen_integrator) :: integrator
    real(dp), allocatable, target :: a(:, :, :), b(:, :, :), c(:, :, :), x(:, :, :), y(:, :, :)
    complex(dp), allocatable, target :: u(:, :, :), v(:, :, :), w(:, :, :), uv(:, :, :)
    integer :: stat
    call space%create(comm, [shen_fourier_real(8), shen_fourier_centred(8), shen_chebyshev(5)])
    call padded%create_padded(space, [shen_padding(shen_padding_dealiased)])
    x = mesh(space, 1)
    y = mesh(space, 2)
    a = sin(x)
    b = cos(y)
    c = sin(x + 2 * y)
    call space%allocate(shen_spectral, u)
    allocate(v, w, uv, mold=u)
    call space%forward([shen_view(a), shen_view(b), shen_view(c)], &
                       [shen_view(u), shen_view(v), shen_view(w)])
    call padded%product_f64(padded, shen_projection_forward, cross, &
                            [shen_view(u), shen_view(v), shen_view(w)], uv)
    call space%backward(uv, a)
    call small(a - b * c, 1e-14_dp, "a product of separate arrays")
    call space%backward([shen_view(u), shen_view(v)], [shen_view(a), shen_view(a)], stat)
    if (size(a) > 0) call fails(stat, shen_error_array, "a list whose arrays overlap")

    call vectors%create_vector([space, space, space])
    call mass%create(vectors, vectors, "-inner(v, u)")
    call integrator%create(shen_scheme_rk4, [shen_equation(vectors, "inner(v, u)", "0")])
    call integrator%step(0.0_dp, 0.01_dp, decay, [shen_view(u), shen_view(v), shen_view(w)])
    call space%backward(w, a)
    call small(a - exp(-0.01_dp) * c, 1e-11_dp, "a step of separate components")
  end subroutine separate_arrays

  subroutine free_slip()
    type(shen_space) :: p, ux, uy, velocity
    type(shen_projector) :: gradient
    real(dp), allocatable :: f(:, :), f_hat(:, :), g(:, :, :), g_hat(:, :, :)
    real(dp), allocatable :: x(:, :, :), y(:, :, :)
    call p%create(comm, [shen_cosine(16), shen_cosine(12)])
    call ux%create_derived(p, [shen_sine(16), shen_cosine(12)])
    call uy%create_derived(p, [shen_cosine(16), shen_sine(12)])
    call velocity%create_vector([ux, uy])
    call gradient%create(p, velocity, "grad(u)")
    x = mesh(p, 1)
    y = mesh(p, 2)
    f = cos(x(:, :, 1)) * cos(2 * y(:, :, 1))
    call p%allocate(shen_spectral, f_hat)
    call velocity%allocate(shen_spectral, g_hat)
    call velocity%allocate(shen_physical, g)
    call p%forward(f, f_hat)
    call gradient%apply(f_hat, g_hat)
    call velocity%backward(g_hat, g)
    call small(g(:, :, 2:2) + 2 * cos(x) * sin(2 * y), 1e-13_dp, "a gradient of cosines")
  end subroutine free_slip

  subroutine walls_on_the_grid()
    type(shen_space) :: space
    type(shen_solver) :: poisson
    real(dp), allocatable :: f(:, :), g(:, :), x(:, :, :), y(:, :, :)
    complex(dp), allocatable :: u_hat(:, :)
    call space%create(comm, [shen_fourier_real(16), &
        shen_chebyshev(24, shen_boundary_dirichlet, wall_values=[0.0_dp, 0.0_dp])])
    call poisson%create(space, "inner(v, div(grad(u)))")
    call space%allocate(shen_physical, f)
    call space%allocate(shen_spectral, u_hat)
    allocate(g(size(f, 1), 2))
    g(:, 1) = 0                       ! u at the lower wall
    g(:, 2) = sin(space%points(1))    ! and at the upper one
    call space%inner(f, u_hat)
    call space%forward_walls(2, g, u_hat)
    call poisson%solve(u_hat)
    call space%backward(u_hat, f)
    x = mesh(space, 1)
    y = mesh(space, 2)
    call small(f - sin(x(:, :, 1)) * sinh(y(:, :, 1) + 1) / sinh(2.0_dp), 1e-14_dp, &
        "u = sin x on a wall")
  end subroutine walls_on_the_grid

  subroutine own_diagonals()
    integer, parameter :: nx = 3, nz = 9
    type(shen_line_solver) :: thomas
    real(dp), target :: a(nx, nz), b(nx, nz), c(nx, nz), u(nx, nz), f(nx, nz)
    call random_number(a)
    call random_number(c)
    call random_number(u)
    b = -3
    f = a * cshift(u, -1, 2) + b * u + c * cshift(u, 1, 2)
    call thomas%create_banded(nz, below=1, above=1, cyclic=.true.)
    call thomas%solve(2, [shen_view(a), shen_view(b), shen_view(c)], f)
    call small(f - u, 1e-14_dp, "each line has its own diagonals")
  end subroutine own_diagonals

  ! A solver that keeps the parts of its modes as real numbers, as after FFTW's R2HC.
  subroutine half_complex()
    integer, parameter :: nx = 8, nz = 6
    type(shen_basis) :: along_x
    type(shen_matrix) :: dzz, identity
    type(shen_line_solver) :: lines
    real(dp), target :: p(nx, nz), f(nx, nz), modes(nx + 2, nz), lambda(nx + 2, 2)
    integer :: i
    call along_x%create(shen_fourier_real(nx))
    call dzz%create_diagonals(nz, nz, [shen_diagonal(-1, 1.0_dp), shen_diagonal(0, -2.0_dp), &
                                       shen_diagonal(1, 1.0_dp)])
    call identity%create_diagonals(nz, nz, [shen_diagonal(0, 1.0_dp)])
    call lines%create([dzz, identity])
    call random_number(f)
    lambda(:, 1) = 1
    lambda(1::2, 2) = [(-4 * sin(pi * i / nx)**2, i = 0, nx / 2)]
    lambda(2::2, 2) = lambda(1::2, 2)
    call along_x%forward(1, f, shen_pair(modes, 1))
    call lines%solve(2, lambda, modes)
    call along_x%backward(1, shen_pair(modes, 1), p)
    call small(cshift(p, 1, 1) + cshift(p, -1, 1) + eoshift(p, 1, dim=2) + eoshift(p, -1, dim=2) &
        - 4 * p - f, 1e-14_dp, "each eigenvalue twice")
  end subroutine half_complex

  subroutine tau_code()
    integer, parameter :: ny = 33
    type(shen_basis) :: wall, plain
    type(shen_line_solver) :: helmholtz
    real(dp) :: u(ny, 2), coefficients(2, 2), beta(2)
    call wall%create(shen_chebyshev(ny, shen_boundary_dirichlet, shen_quadrature_lobatto, &
                                    wall_values=[0.0_dp, 0.0_dp]))
    call helmholtz%create_helmholtz(wall, shen_right_side_plain)
    beta = [1, 9]
    u = 0
    coefficients(1, :) = 1
    coefficients(2, :) = -beta
    call helmholtz%solve(1, coefficients, u, walls=[1.0_dp, 0.0_dp])
    call plain%create(shen_chebyshev(ny, quadrature=shen_quadrature_lobatto))
    call plain%backward(1, u, u)
    call small(u(:, 2) - sinh(3 * (1 - plain%points())) / sinh(6.0_dp), 1e-14_dp, &
        "walls for every line")
    call check(abs(u(ny, 1) - 1) < 1e-14_dp, "the first line has them too")
  end subroutine tau_code
end program legacy_codes
