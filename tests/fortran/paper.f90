! Each construct of the shenfun paper, as docs/paper.md shows it.
module paper_constructs
  use shen
  use support, only: check, comm, dp, mesh, pi, small
  implicit none (type, external)
  private
  public :: fourier_basis, sparse_matrix, mass_matrix, poisson_along_an_axis, fourier_poisson
  public :: poisson, biharmonic_and_projection, vector_curl, ginzburg_landau

  type(shen_space) :: tp

contains

  subroutine fourier_basis()
    type(shen_basis) :: fft
    real(dp) :: u(16)
    complex(dp) :: u_hat(0:8), expected(0:8)

    call fft%create(shen_fourier_real(16))
    u = 3 + sin(2 * fft%points())
    call fft%forward(1, u, u_hat)
    call fft%backward(1, u_hat, u)

    expected = 0
    expected([0, 2]) = [(3.0_dp, 0.0_dp), (0.0_dp, -0.5_dp)]
    call small(abs(u_hat - expected), 1e-15_dp, "Fourier coefficients")
    call small(u - 3 - sin(2 * fft%points()), 1e-14_dp, "Fourier round trip")
  end subroutine fourier_basis

  subroutine sparse_matrix()
    type(shen_matrix) :: a
    real(dp) :: dense(4, 4), x(4), b(4)
    real(dp), parameter :: middle(4) = -2
    x = [1, 4, 9, 16]

    call a%create_diagonals(4, 4, [shen_diagonal(-1, 1.0_dp), shen_diagonal(0, middle), &
                                   shen_diagonal(1, 1.0_dp)])
    call a%to_dense(dense)
    call a%multiply(1, x, b)
    call a%solve(1, b, x)

    call check(all([dense] == [-2, 1, 0, 0, 1, -2, 1, 0, 0, 1, -2, 1, 0, 0, 1, -2]), "dense matrix")
    call check(all(b == [2, 2, 2, -23]), "product")
    call small(x - [1, 4, 9, 16], 1e-14_dp, "solve")
  end subroutine sparse_matrix

  subroutine mass_matrix()
    type(shen_basis) :: sd
    type(shen_matrix) :: mass
    real(dp) :: diagonal(6)

    call sd%create(shen_chebyshev(8, shen_boundary_dirichlet))
    call mass%create(sd, sd, "inner(u, v)")
    call mass%diagonal(0, diagonal)

    call check(all(mass%offsets() == [-2, 0, 2]), "offsets of the mass matrix")
    call small(diagonal - [4.71238898_dp, spread(3.14159265_dp, 1, 5)], 1e-8_dp, "mass matrix")
  end subroutine mass_matrix

  subroutine poisson_along_an_axis()
    type(shen_basis) :: sd
    type(shen_matrix) :: k
    real(dp) :: x(32), f(32, 3, 2), u(32, 3, 2), exact(32, 3, 2), one_line(32)
    integer :: i, j
    call sd%create(shen_chebyshev(32, shen_boundary_dirichlet))
    x = sd%points()
    do j = 1, 2
      do i = 1, 3
        exact(:, i, j) = (i + 3 * j) * sin(pi * x) * (1 - x**2)
        f(:, i, j) = -pi**2 * exact(:, i, j) &
            - (i + 3 * j) * (4 * pi * x * cos(pi * x) + 2 * sin(pi * x))
      end do
    end do

    call k%create(sd, sd, "inner(v, div(grad(u)))")
    call sd%inner(1, f, u)
    call k%solve(1, u)
    call sd%backward(1, u, u)
    call small(u - exact, 1e-13_dp, "Poisson on a batch of lines")

    call sd%inner(1, f(:, 2, 1), one_line)
    call k%solve(1, one_line)
    call sd%backward(1, one_line, x)
    call small(x - exact(:, 2, 1), 1e-13_dp, "Poisson on one line")

    ! f is not zero at the walls, so a first round trip changes it, and a second does not.
    call sd%forward(1, f, exact)
    call sd%backward(1, exact, u)
    call check(maxval(abs(u - f)) > 1, "forward is a projection")
    call sd%forward(1, u, exact)
    call sd%backward(1, exact, f)
    call small(u - f, 1e-12_dp, "a second projection")
  end subroutine poisson_along_an_axis

  subroutine fourier_poisson()
    type(shen_basis) :: st
    type(shen_matrix) :: a
    real(dp) :: f(32), k(17)
    complex(dp) :: u_hat(17), f_hat(17)
    call st%create(shen_fourier_real(32))
    f = -16 * cos(4 * st%points())

    call a%create(st, st, "inner(v, div(grad(u)))")
    call st%inner(1, f, u_hat)
    call a%solve(1, u_hat)

    call st%forward(1, f, f_hat)
    k = st%wavenumbers()
    f_hat(2:) = -f_hat(2:) / k(2:)**2

    call small(abs(u_hat - merge(0.5_dp, 0.0_dp, k == 4)), 1e-14_dp, "Fourier Poisson")
    call small(abs(u_hat - f_hat), 1e-14_dp, "Fourier Poisson by wavenumbers")
  end subroutine fourier_poisson

  ! u = (1 - x^2)(cos 4y + sin 2x), with the wall along axis `wall`.
  subroutine poisson(k0, form, wall)
    type(shen_basis_spec), intent(in) :: k0
    character(*), intent(in) :: form
    integer, intent(in) :: wall
    type(shen_space) :: w
    type(shen_solver) :: h
    real(dp), allocatable :: f(:, :), u(:, :), x(:, :), y(:, :)
    complex(dp), allocatable :: u_hat(:, :)

    if (wall == 1) then
      call w%create(comm, [k0, shen_fourier_real(33)])
    else
      call w%create(comm, [shen_fourier_real(33), k0])
    end if
    call w%allocate(shen_physical, u)
    call w%allocate(shen_spectral, u_hat)
    allocate(f, x, y, mold=u)
    x(:, :) = sum(mesh(w, wall), 3)
    y(:, :) = sum(mesh(w, 3 - wall), 3)
    f(:, :) = -(18 - 16 * x**2) * cos(4 * y) - (6 - 4 * x**2) * sin(2 * x) - 8 * x * cos(2 * x)

    call h%create(w, form)
    call w%inner(f, u_hat)
    call h%solve(u_hat)
    call w%backward(u_hat, u)
    call small(u - (1 - x**2) * (cos(4 * y) + sin(2 * x)), 1e-12_dp, form)
  end subroutine poisson

  ! u = (1 - x^2)^2 sin(y + 2z)
  subroutine biharmonic_and_projection(k0, plain, form)
    type(shen_basis_spec), intent(in) :: k0, plain
    character(*), intent(in) :: form
    type(shen_space) :: w, w0
    type(shen_solver) :: b
    type(shen_projector) :: derivative
    real(dp), allocatable :: u(:, :, :), x(:, :, :), phase(:, :, :)
    complex(dp), allocatable :: u_hat(:, :, :), du_hat(:, :, :)

    call w%create(comm, [k0, shen_fourier(33), shen_fourier_real(34)])
    call b%create(w, form)

    call w%allocate(shen_physical, u)
    call w%allocate(shen_spectral, u_hat)
    call w%allocate(shen_spectral, du_hat)
    allocate(x, source=mesh(w, 1))
    allocate(phase, source=mesh(w, 2) + 2 * mesh(w, 3))
    call w%inner((24 - 10 * (12 * x**2 - 4) + 25 * (1 - x**2)**2) * sin(phase), u_hat)
    call b%solve(u_hat)
    call w%backward(u_hat, u)
    call small(u - (1 - x**2)**2 * sin(phase), 1e-12_dp, form)

    call w0%create_derived(w, [plain, shen_fourier(33), shen_fourier_real(34)])
    call derivative%create(w, w0, "Dx(Dx(u, x, 1), y, 1)")
    call derivative%apply(u_hat, du_hat)
    call w0%backward(du_hat, u)
    call small(u + 4 * x * (1 - x**2) * cos(phase), 1e-11_dp, "projected derivative")
  end subroutine biharmonic_and_projection

  subroutine vector_curl()
    type(shen_space) :: t, tk
    type(shen_operator) :: curl
    real(dp), allocatable :: u(:, :, :, :)
    complex(dp), allocatable :: u_hat(:, :, :, :), w_hat(:, :, :, :)
    call t%create(comm, [shen_chebyshev(8), shen_fourier(9), shen_fourier_real(10)])

    call tk%create_vector([t, t, t])
    call curl%create(tk, tk, "inner(v, curl(u))")
    call tk%allocate(shen_physical, u)
    call tk%allocate(shen_spectral, u_hat)
    call tk%allocate(shen_spectral, w_hat)
    u(:, :, :, :) = reshape([sin(mesh(t, 3)), mesh(t, 1)**2, cos(mesh(t, 2))], shape(u))
    call tk%forward(u, u_hat)
    call curl%apply(u_hat, w_hat)

    u(:, :, :, :) = reshape([-sin(mesh(t, 2)), cos(mesh(t, 3)), 2 * mesh(t, 1)], shape(u))
    call tk%inner(u, u_hat)
    call small(abs(w_hat - u_hat), 1e-12_dp, "curl")
  end subroutine vector_curl

  subroutine cube(points, u, n)
    type(shen_points), intent(inout) :: points
    complex(dp), intent(in) :: u(:, :)
    complex(dp), intent(out) :: n(:, :)
    n = -(1.0_dp, 1.5_dp) * u * abs(u)**2
    call check(points%count == size(u, 1), "the count of points")
  end subroutine cube

  subroutine nonlinear(stage)
    type(shen_stage), intent(inout) :: stage
    call tp%product_complex_f64(tp, shen_projection_inner, cube, stage%state(1), stage%term(1))
  end subroutine nonlinear

  ! A plane wave solves the equation exactly.
  subroutine ginzburg_landau()
    integer, parameter :: n = 21, steps = 8
    real(dp), parameter :: dt = 0.025_dp, wavenumber = 2 * pi / 100 * 3, &
        power = 1 - 2 * wavenumber**2
    complex(dp), parameter :: i = (0, 1)
    type(shen_basis_spec) :: k
    type(shen_space) :: t
    type(shen_integrator) :: rk4
    complex(dp), allocatable :: start(:, :), u(:, :), u_hat(:, :)
    integer :: step

    k = shen_fourier(n, domain=[-50.0_dp, 50.0_dp])
    call t%create(comm, [k, k])
    call tp%create_padded(t, [shen_padding(shen_padding_factor, 1.5_dp)])

    call check(all(tp%shape(shen_physical) == 31), "the padded grid")
    call t%allocate(shen_physical, u)
    call t%allocate(shen_spectral, u_hat)
    allocate(start, source=sqrt(power) * exp(i * wavenumber * sum(mesh(t, 1) - mesh(t, 2), 3)))
    call t%forward(start, u_hat)

    call rk4%create(shen_scheme_rk4, [shen_equation(t, "inner(v, u)", &
        "inner(v, div(grad(u)) + u)")])
    do step = 0, steps - 1
      call rk4%step(step * dt, dt, nonlinear, u_hat)
    end do

    ! Fourth order: the error is of the size of time * dt^4.
    call t%backward(u_hat, u)
    call small(abs(u - start * exp(-1.5_dp * i * power * steps * dt)), steps * dt**5, "plane wave")
  end subroutine ginzburg_landau
end module paper_constructs

program paper
  use paper_constructs
  use shen, only: shen_boundary_clamped, shen_boundary_dirichlet, shen_chebyshev, shen_legendre
  use support, only: finish_test, start_test
  implicit none (type, external)
  integer :: wall

  call start_test()
  call fourier_basis()
  call sparse_matrix()
  call mass_matrix()
  call poisson_along_an_axis()
  call fourier_poisson()
  do wall = 1, 2
    call poisson(shen_chebyshev(32, shen_boundary_dirichlet), "inner(v, div(grad(u)))", wall)
    call poisson(shen_legendre(32, shen_boundary_dirichlet), "-inner(grad(v), grad(u))", wall)
  end do
  call biharmonic_and_projection(shen_chebyshev(32, shen_boundary_clamped), shen_chebyshev(32), &
      "inner(v, div(grad(div(grad(u)))))")
  call biharmonic_and_projection(shen_legendre(32, shen_boundary_clamped), shen_legendre(32), &
      "inner(div(grad(v)), div(grad(u)))")
  call vector_curl()
  call ginzburg_landau()
  call finish_test()
end program paper
