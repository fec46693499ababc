!> The program of the README.
program first
  use mpi_f08, only: mpi_comm_world, mpi_finalize, mpi_init
  use shen
  implicit none (type, external)
  type(shen_space) :: space
  type(shen_solver) :: poisson
  real(kind(1d0)), allocatable :: f(:, :, :), u(:, :, :)
  complex(kind(1d0)), allocatable :: u_hat(:, :, :)

  call mpi_init()
  call space%create(mpi_comm_world, [shen_fourier_real(64), shen_fourier(48), &
                                     shen_chebyshev(33, shen_boundary_dirichlet)])
  call poisson%create(space, "inner(v, div(grad(u)))")
  call space%allocate(shen_physical, f)  ! or pass your own arrays, ghost cells and all
  call space%allocate(shen_physical, u)
  call space%allocate(shen_spectral, u_hat)

  f = -2
  call space%inner(f, u_hat)
  call poisson%solve(u_hat)
  call space%backward(u_hat, u)          ! u = 1 - z^2
  if (.not. all(abs(u(5, 7, :) - (1 - space%points(3)**2)) < 1d-13)) error stop "wrong solution"
  call mpi_finalize()
end program first
