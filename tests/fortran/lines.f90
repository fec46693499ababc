! Bases, matrices and line solvers, which need no MPI. Threads share them if OpenMP is on.
program lines
  use shen
  use support, only: check, dp, fails, pi, small
  implicit none (type, external)

  call check(verify(shen_version(), "0123456789") > 1, "version")
  call check(index(" avx512 avx2 neon baseline ", " " // shen_simd_level() // " ") > 0, "level")
  call check(shen_error_message() == "", "no message yet")
  call wall_values_keep_their_order()
  call a_basis_describes_itself()
  call matrices_combine_and_export()
  call threads_share_handles()
  call messages_name_the_cause()

contains

  subroutine wall_values_keep_their_order()
    integer, parameter :: n = 10
    real(dp), parameter :: domain(2) = [0, 4], values(4) = [1, 2, 3, 4]
    type(shen_basis) :: clamped, plain
    real(dp) :: zero(n), u_hat(n), u(n), slope(n)
    integer :: shift
    call clamped%create(shen_legendre(n, shen_boundary_clamped, shen_quadrature_lobatto, domain, &
        values))
    call plain%create(shen_legendre(n, quadrature=shen_quadrature_lobatto, domain=domain))
    zero = 0
    do shift = 0, 4, 4
      if (shift == 0) call clamped%forward(1, zero, u_hat)
      if (shift > 0) call clamped%forward(1, zero, u_hat, walls=values + shift)
      call clamped%backward(1, u_hat, u)
      call clamped%to_plain(1, u_hat)
      call plain%differentiate(1, 1, u_hat, zero)
      call plain%backward(1, zero, slope)
      zero = 0
      ! The points run from the upper wall to the lower.
      call small([u(n), slope(n), u(1), slope(1)] - values - shift, 1e-11_dp, "wall values")
      call clamped%from_plain(1, u_hat)
      call small(u_hat(n - 3:) - values - shift, 1e-11_dp, "wall slots")
    end do
  end subroutine wall_values_keep_their_order

  subroutine a_basis_describes_itself()
    type(shen_basis) :: basis
    type(shen_basis_spec) :: spec
    call basis%create(shen_legendre(10, domain=[0.0_dp, 3.0_dp], points=15, retained=9, &
        conditions=[shen_condition(shen_wall_upper, [1, 2, 0, 0])]))
    spec = basis%describe()
    call check(spec%family == shen_family_legendre .and. spec%conditions(1)%weights(2) == 2, "spec")
    call check(basis%size(shen_physical) == 15, "physical size")
    call check(basis%size(shen_spectral) == 10, "spectral size")
    call check(basis%dimension() == 8, "dimension")
    call small(sum(basis%weights() * basis%points()**2) - 9, 1e-13_dp, "quadrature")
    call basis%create(shen_fourier(4, domain=[0.0_dp, pi], nyquist=shen_nyquist_omit))
    call small(basis%wavenumbers() - [0, 2, -2], 1e-15_dp, "wavenumbers")
    call basis%create(shen_chebyshev(4, doubled_zeroth=.true.))
    spec = basis%describe()
    call check(spec%doubled_zeroth == 1, "doubled zeroth")
  end subroutine a_basis_describes_itself

  ! The stiffness matrix has 4k + 6 on its diagonal.
  subroutine matrices_combine_and_export()
    type(shen_basis) :: basis
    type(shen_matrix) :: stiffness, shift, scaled, total
    integer :: row_starts(4), columns(5), stat
    complex(dp) :: values(5)
    call basis%create(shen_legendre(5, shen_boundary_dirichlet))
    call stiffness%create_galerkin(basis, 1, basis, 1)
    call shift%create_diagonals(3, 3, [shen_diagonal(1, [1.0_dp, 2.0_dp])])
    call scaled%create_scaled(shift, (0, 3))
    call total%create_sum(stiffness, scaled)
    call check(all(total%shape() == 3), "shape")
    call check(total%is_complex(), "complex")
    call check(total%nonzeros() == 5, "nonzeros")
    call total%to_csr(row_starts, columns, values)
    call check(all(row_starts == [1, 3, 5, 6]) .and. all(columns == [1, 2, 2, 3, 3]), "CSR indices")
    call small(abs(values - cmplx([6, 0, 10, 0, 14], [0, 3, 0, 6, 0], dp)), 1e-14_dp, "CSR values")
    call total%to_csr(row_starts, columns(:4), values, stat)
    call fails(stat, shen_error_argument, "columns has 4 elements; expected 5")
    call scaled%create_scaled(shift, "three", stat)
    call fails(stat, shen_error_argument, "NaN")
  end subroutine matrices_combine_and_export

  subroutine threads_share_handles()
    type(shen_basis) :: dirichlet, clamped
    type(shen_line_solver) :: helmholtz, biharmonic
    real(dp) :: x(24), u(24, 200), v(24, 200)
    integer :: k
    call dirichlet%create(shen_chebyshev(24, shen_boundary_dirichlet, wall_values=[0.0_dp, 0.0_dp]))
    call clamped%create(shen_chebyshev(24, shen_boundary_clamped))
    call helmholtz%create_helmholtz(dirichlet)
    call biharmonic%create_biharmonic(clamped, shen_right_side_galerkin)
    x = dirichlet%points()
    !$omp parallel do num_threads(4) schedule(dynamic)
    do k = 1, 200
      u(:, k) = (1 - k**2) * exp(x)
      call dirichlet%inner(1, u(:, k), u(:, k))
      call helmholtz%solve(1, real([1, -k**2], dp), u(:, k), walls=exp([-1.0_dp, 1.0_dp]))
      call dirichlet%backward(1, u(:, k), u(:, k))
      call clamped%inner(1, 24 + k * (1 - x**2)**2, v(:, k))
      call biharmonic%solve(1, real([1, 0, k], dp), v(:, k))
      call clamped%backward(1, v(:, k), v(:, k))
    end do
    call small(u - spread(exp(x), 2, 200), 1e-13_dp, "Helmholtz lines")
    call small(v - spread((1 - x**2)**2, 2, 200), 1e-13_dp, "biharmonic lines")
    call helmholtz%destroy()
  end subroutine threads_share_handles

  subroutine messages_name_the_cause()
    type(shen_basis) :: basis, copy
    real(dp) :: u(8)
    integer :: stat
    call basis%create(shen_chebyshev(8, shen_quadrature_lobatto), stat)
    call fails(stat, shen_error_argument, "boundary is 41; expected one of")
    call basis%create(shen_chebyshev(8, domain=[0.0_dp, 0.0_dp]), stat)
    call fails(stat, shen_error_argument, "the domain is [0, 0]")
    call basis%create(shen_chebyshev(8, shen_boundary_clamped, wall_values=spread(0.0_dp, 1, 5)), &
        stat)
    call fails(stat, shen_error_argument, "wall_value_count is 5")
    call basis%create(shen_untransformed(8))
    call basis%to_plain(0, u, stat=stat)
    call fails(stat, shen_error_argument, "axis is 0 (counting from 1)")
    copy = basis
    call basis%destroy()
    call check(size(copy%points(stat)) == 0, "a failed function gives an empty array")
    call fails(stat, shen_error_handle, "destroyed")
  end subroutine messages_name_the_cause
end program lines
