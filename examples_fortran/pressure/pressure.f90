!> Stands in for a finite-difference code: it has the grid and the arrays, calls the module
!> pressure_solver on a random right side, and checks the result with its own 7-point stencil.
program pressure
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use mpi_f08, only: mpi_allreduce, mpi_comm_rank, mpi_comm_size, mpi_comm_world, &
                     mpi_double_precision, mpi_finalize, mpi_in_place, mpi_init, mpi_max, &
                     mpi_proc_null, mpi_sendrecv, mpi_status_ignore, mpi_sum
  use flags, only: define_flag, fail, flag_sizes, flag_text, lower, read_command_line, &
                   report_largest
  use pressure_solver, only: plan_pressure, solve_pressure
  implicit none

  character(2) :: walls(3)
  real(dp), allocatable :: p(:, :, :), f(:, :, :), faces(:), dz(:), a(:), b(:), c(:)
  real(dp) :: dx, dy, mean, largest
  integer :: n(3), nx, ny, nz, k0, k1, rank, ranks, holders, k

  call mpi_init()
  call define_flag("n", "32,32,32", "cells along x, y and z")
  call define_flag("walls", "PP,PP,NN", "for each axis: PP (periodic), or D or N at each end")
  call read_command_line("Solves the finite-difference Poisson equation on a staggered grid.")
  n = flag_sizes("n")
  walls = read_walls()
  nx = n(1)
  ny = n(2)
  nz = n(3)

  ! The box is 2 x 1.5 x 1, in slabs of planes k0 to k1. Cells crowd at the walls along z.
  call mpi_comm_rank(mpi_comm_world, rank)
  call mpi_comm_size(mpi_comm_world, ranks)
  holders = min(ranks, nz)
  k0 = min(rank, holders) * nz / holders + 1
  k1 = min(rank + 1, holders) * nz / holders
  dx = 2.0_dp / nx
  dy = 1.5_dp / ny
  faces = [(real(k, dp) / nz, k=0, nz)]
  if (walls(3) /= "PP") faces = (1 + tanh(1.5_dp * (2 * faces - 1)) / tanh(1.5_dp)) / 2
  allocate (dz(0:nz + 1))
  dz(1:nz) = faces(2:) - faces(:nz)
  dz([0, nz + 1]) = dz([1, nz])

  ! A ghost cell at a wall mirrors its neighbour, which puts its entry on the main diagonal.
  a = 2 / (dz(1:nz) * (dz(0:nz - 1) + dz(1:nz)))
  c = 2 / (dz(1:nz) * (dz(1:nz) + dz(2:nz + 1)))
  if (walls(3) == "PP") then
    b = -a - c
  else
    b = -[(1 - mirror(3, 1)) * a(1), a(2:)] - [c(:nz - 1), (1 - mirror(3, 2)) * c(nz)]
    a(1) = 0
    c(nz) = 0
  end if

  allocate (p(0:nx + 1, 0:ny + 1, k0 - 1:k1 + 1), f(nx, ny, k0:k1), source=0.0_dp)
  call fill_randomly()
  if (all(scan(walls, "D") == 0)) then
    mean = sum([(sum(f(:, :, k)) * dz(k), k=k0, k1)]) / (nx * ny)
    call mpi_allreduce(mpi_in_place, mean, 1, mpi_double_precision, mpi_sum, mpi_comm_world)
    f = f - mean
  end if
  largest = max(maxval(abs(f)), tiny(largest))
  call mpi_allreduce(mpi_in_place, largest, 1, mpi_double_precision, mpi_max, mpi_comm_world)

  call plan_pressure(mpi_comm_world, n, [1, 1, k0], [nx, ny, k1], walls, dx, dy, a, b, c)
  p(1:nx, 1:ny, k0:k1) = f
  call solve_pressure(p)

  call fill_ghosts()
  do k = k0, k1
    associate (here => p(1:nx, 1:ny, k))
      f(:, :, k) = f(:, :, k) &
                   - (p(0:nx - 1, 1:ny, k) - 2 * here + p(2:nx + 1, 1:ny, k)) / dx**2 &
                   - (p(1:nx, 0:ny - 1, k) - 2 * here + p(1:nx, 2:ny + 1, k)) / dy**2 &
                   - ((p(1:nx, 1:ny, k + 1) - here) * 2 / (dz(k) + dz(k + 1)) &
                      - (here - p(1:nx, 1:ny, k - 1)) * 2 / (dz(k - 1) + dz(k))) / dz(k)
    end associate
  end do
  call report_largest("max_residual", f / largest)
  call mpi_finalize()

contains

  function read_walls() result(found)
    character(2) :: found(3)
    character(2), parameter :: known(5) = ["PP", "DD", "DN", "ND", "NN"]
    character(:), allocatable :: text
    integer :: axis, i
    text = lower(flag_text("walls")) // repeat(" ", 8)
    found = ""
    do axis = 1, 3
      do i = 1, size(known)
        if (text(3 * axis - 2:3 * axis - 1) == lower(known(i))) found(axis) = known(i)
      end do
    end do
    if (any(found == "") .or. text(3:3) // text(6:6) // text(9:) /= ",,") then
      call fail("walls is '" // flag_text("walls") // &
                "'; expected three of PP|DD|DN|ND|NN, with commas")
    end if
  end function read_walls

  !> A ghost cell over its neighbour, at one end of an axis.
  real(dp) function mirror(axis, side)
    integer, intent(in) :: axis, side
    mirror = merge(-1, 1, walls(axis) (side:side) == "D")
  end function mirror

  !> Each rank draws all planes up to its last, so the field is the same on any number of ranks.
  subroutine fill_randomly()
    real(dp), allocatable :: plane(:, :)
    integer :: seeds, i
    call random_seed(size=seeds)
    call random_seed(put=[(7919 * i, i=1, seeds)])
    allocate (plane(nx, ny))
    do i = 1, k1
      call random_number(plane)
      if (i >= k0) f(:, :, i) = 2 * plane - 1
    end do
  end subroutine fill_randomly

  subroutine fill_ghosts()
    integer :: below, above, cells
    if (k1 < k0) return
    p(0, :, :) = merge(p(nx, :, :), mirror(1, 1) * p(1, :, :), walls(1) == "PP")
    p(nx + 1, :, :) = merge(p(1, :, :), mirror(1, 2) * p(nx, :, :), walls(1) == "PP")
    p(:, 0, :) = merge(p(:, ny, :), mirror(2, 1) * p(:, 1, :), walls(2) == "PP")
    p(:, ny + 1, :) = merge(p(:, 1, :), mirror(2, 2) * p(:, ny, :), walls(2) == "PP")
    p(:, :, k0 - 1) = mirror(3, 1) * p(:, :, k0)
    p(:, :, k1 + 1) = mirror(3, 2) * p(:, :, k1)
    below = merge(mpi_proc_null, modulo(rank - 1, holders), k0 == 1 .and. walls(3) /= "PP")
    above = merge(mpi_proc_null, modulo(rank + 1, holders), k1 == nz .and. walls(3) /= "PP")
    cells = size(p(:, :, k0))
    call mpi_sendrecv(p(:, :, k1), cells, mpi_double_precision, above, 0, p(:, :, k0 - 1), cells, &
                      mpi_double_precision, below, 0, mpi_comm_world, mpi_status_ignore)
    call mpi_sendrecv(p(:, :, k0), cells, mpi_double_precision, below, 1, p(:, :, k1 + 1), cells, &
                      mpi_double_precision, above, 1, mpi_comm_world, mpi_status_ignore)
  end subroutine fill_ghosts
end program pressure
