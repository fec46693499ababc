!> Poisson's equation, between walls at x = -1 and 1, and periodic in y and z:
!>
!>     lap u = f,    u = 0 on the walls,
!>
!> with the f of u = (1 - x^2) (sin 2x + cos 4y + sin(y + 4z)).
program poisson_example
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use mpi_f08, only: mpi_comm_world, mpi_finalize, mpi_init
  use shen
  use flags, only: report_largest, say
  use wall_flags, only: read_wall_flags, wall_basis
  implicit none

  type(shen_space) :: space
  type(shen_solver) :: poisson
  real(dp), allocatable :: x(:), y(:), z(:), f(:, :, :), u(:, :, :), exact(:, :, :)
  complex(dp), allocatable :: u_hat(:, :, :)
  integer :: n(3), j, k

  call mpi_init()
  call read_wall_flags("Solves Poisson's equation with a manufactured solution.", n)

  call space%create(mpi_comm_world, [wall_basis(n(1), shen_boundary_dirichlet), &
                                     shen_fourier(n(2)), shen_fourier_real(n(3))])
  call poisson%create(space, "inner(v, div(grad(u)))")
  call space%allocate(shen_physical, f)
  call space%allocate(shen_spectral, u_hat)
  allocate (u, exact, mold=f)

  x = space%points(1)  ! this rank's points
  y = space%points(2)
  z = space%points(3)
  do k = 1, size(z)
    do j = 1, size(y)
      associate (a => sin(2 * x), b => cos(4 * y(j)), c => sin(y(j) + 4 * z(k)))
        exact(:, j, k) = (1 - x**2) * (a + b + c)
        f(:, j, k) = -2 * (a + b + c) - 8 * x * cos(2 * x) - (1 - x**2) * (4 * a + 16 * b + 17 * c)
      end associate
    end do
  end do

  call space%inner(f, u_hat)
  call poisson%solve(u_hat)
  call space%backward(u_hat, u)

  call say("simd = " // shen_simd_level())
  call report_largest("max_error", u - exact)
  call poisson%destroy()
  call space%destroy()
  call mpi_finalize()
end program poisson_example
