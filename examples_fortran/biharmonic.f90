!> The biharmonic equation, between walls at x = -1 and 1, and periodic in y and z:
!>
!>     lap lap u = f,    u = du/dx = 0 on the walls,
!>
!> with the f of u = (1 - x^2)^2 (sin 2x + cos 4y + sin(y + 4z)).
program biharmonic_example
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use mpi_f08, only: mpi_comm_world, mpi_finalize, mpi_init
  use shen
  use flags, only: report_largest, say
  use wall_flags, only: read_wall_flags, wall_basis
  implicit none

  type(shen_space) :: space
  type(shen_solver) :: biharmonic
  real(dp), allocatable :: x(:), y(:), z(:), u(:, :, :), exact(:, :, :)
  complex(dp), allocatable :: u_hat(:, :, :)
  integer :: n(3), j, k

  call mpi_init()
  call read_wall_flags("Solves the biharmonic equation with a manufactured solution.", n)

  call space%create(mpi_comm_world, [wall_basis(n(1), shen_boundary_clamped), &
                                     shen_fourier(n(2)), shen_fourier_real(n(3))])
  call biharmonic%create(space, "inner(v, div(grad(div(grad(u)))))")
  call space%allocate(shen_physical, u)
  call space%allocate(shen_physical, exact)
  call space%allocate(shen_spectral, u_hat)

  x = space%points(1)  ! this rank's points
  y = space%points(2)
  z = space%points(3)
  ! (1 - x^2)^2 and its derivatives
  associate (g => (1 - x**2)**2, g1 => 4 * x * (x**2 - 1), g2 => 12 * x**2 - 4, g3 => 24 * x)
    do k = 1, size(z)
      do j = 1, size(y)
        exact(:, j, k) = g * (sin(2 * x) + cos(4 * y(j)) + sin(y(j) + 4 * z(k)))
        u(:, j, k) = (24 - 24 * g2 + 16 * g) * sin(2 * x) + (8 * g3 - 32 * g1) * cos(2 * x) &
                     + (24 - 32 * g2 + 256 * g) * cos(4 * y(j)) &
                     + (24 - 34 * g2 + 289 * g) * sin(y(j) + 4 * z(k))
      end do
    end do
  end associate

  call space%inner(u, u_hat)  ! u holds f until the solution replaces it
  call biharmonic%solve(u_hat)
  call space%backward(u_hat, u)

  call say("simd = " // shen_simd_level())
  call report_largest("max_error", u - exact)
  call biharmonic%destroy()
  call space%destroy()
  call mpi_finalize()
end program biharmonic_example
