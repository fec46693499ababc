!> A code that has its own arrays and its own decomposition, and keeps them. It solves
!>
!>     u - lap u = f,    u = g on walls at y = -1 and 1 that move differently from place to place,
!>
!> with the f of u = g = sin 2y + cos 4x + sin(x + 4z). Physical fields have ghost cells, spectral
!> fields are uc(kx, y, kz, 2) with the real and imaginary parts last, the wall axis has Lobatto
!> points, and the communicator is an integer. Nothing is copied or rearranged for the library.
program legacy_layout
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use mpi, only: mpi_comm_rank, mpi_comm_size, mpi_comm_world, mpi_finalize, mpi_init
  use shen
  use flags, only: define_flag, flag_sizes, read_command_line, report_largest
  implicit none

  type(shen_space) :: space
  type(shen_solver) :: helmholtz
  real(dp), allocatable, target :: u(:, :, :), uc(:, :, :, :)
  real(dp), allocatable :: x(:), y(:), z(:), walls(:, :, :), exact(:, :, :)
  integer :: n(3), nx, ny, nz, modes, j0, j1, k0, k1, rank, ranks, status, j, k

  call mpi_init(status)
  call define_flag("n", "33,32,32", "sizes, wall axis first: y, x, z")
  call read_command_line("Solves a Helmholtz problem on a legacy code's arrays and blocks.")
  n = flag_sizes("n")
  ny = n(1)
  nx = n(2)
  nz = n(3)
  modes = nx / 2 + 1

  ! The code's own slabs: planes j0 to j1 of y in physical space, k0 to k1 of kz in spectral space.
  ! The last rank takes what is left over.
  call mpi_comm_rank(mpi_comm_world, rank, status)
  call mpi_comm_size(mpi_comm_world, ranks, status)
  j0 = rank * (ny / ranks) + 1
  j1 = merge(ny, j0 + ny / ranks - 1, rank == ranks - 1)
  k0 = rank * (nz / ranks) + 1
  k1 = merge(nz, k0 + nz / ranks - 1, rank == ranks - 1)
  allocate (u(0:nx + 1, j0 - 1:j1 + 1, 0:nz + 1), uc(modes, ny, k0:k1, 2), source=0.0_dp)
  allocate (walls(nx, 2, nz), exact(nx, j0:j1, nz), source=0.0_dp)

  call space%create(mpi_comm_world, &
                    [shen_fourier_real(nx), &
                     shen_chebyshev(ny, shen_boundary_dirichlet, shen_quadrature_lobatto, &
                                    wall_values=[0.0_dp, 0.0_dp]), &
                     shen_fourier(nz)], &
                    physical_start=[1, j0, 1], physical_count=[nx, j1 - j0 + 1, nz], &
                    spectral_start=[1, 1, k0], spectral_count=[modes, ny, k1 - k0 + 1])
  call helmholtz%create(space, "inner(v, u - div(grad(u)))")

  x = space%points(1)
  y = space%points(2)
  z = space%points(3)
  do k = 1, nz
    do j = j0, j1
      associate (a => sin(2 * y(j - j0 + 1)), b => cos(4 * x), c => sin(x + 4 * z(k)))
        exact(:, j, k) = a + b + c
        u(1:nx, j, k) = 5 * a + 17 * b + 18 * c  ! f, until the solution replaces it
      end associate
    end do
  end do

  ! g on the lower and the upper wall. It may change at every call.
  do k = 1, nz
    walls(:, 1, k) = sin(-2.0_dp) + cos(4 * x) + sin(x + 4 * z(k))
    walls(:, 2, k) = sin(2.0_dp) + cos(4 * x) + sin(x + 4 * z(k))
  end do

  call space%inner(u(1:nx, j0:j1, 1:nz), shen_split(uc(:, :, :, 1), uc(:, :, :, 2)))
  call space%forward_walls(2, walls, shen_split(uc(:, :, :, 1), uc(:, :, :, 2)))
  call helmholtz%solve(shen_split(uc(:, :, :, 1), uc(:, :, :, 2)))
  call space%backward(shen_split(uc(:, :, :, 1), uc(:, :, :, 2)), u(1:nx, j0:j1, 1:nz))

  call report_largest("max_error", u(1:nx, j0:j1, 1:nz) - exact)
  call helmholtz%destroy()
  call space%destroy()
  call mpi_finalize(status)
end program legacy_layout
