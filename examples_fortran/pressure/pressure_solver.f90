!> The pressure solver of a second-order finite-difference code, on a staggered grid:
!>
!>     dxx p + dyy p + dzz p = f    at the centres of the cells,
!>
!> with equal cells along x and y, and any along z. Transforms make the first two differences
!> diagonal, which leaves a tridiagonal system along z for each mode.
module pressure_solver
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use mpi_f08, only: mpi_comm
  use shen
  implicit none
  private
  public :: plan_pressure, solve_pressure

  type(shen_space) :: space
  type(shen_line_solver) :: lines
  real(dp), allocatable, target :: modes(:, :, :), coefficients(:, :, :)
  type(shen_array) :: spectrum

contains

  !> `walls` is PP for a periodic axis, or D or N for each end. This rank has the cells from `first`
  !> to `last`. `a`, `b` and `c` are the three diagonals of dzz. They include the walls, and `a(1)`
  !> and `c(nz)` are zero unless z is periodic.
  subroutine plan_pressure(comm, n, first, last, walls, dx, dy, a, b, c)
    type(mpi_comm), intent(in) :: comm
    integer, intent(in) :: n(3), first(3), last(3)
    character(2), intent(in) :: walls(3)
    real(dp), intent(in) :: dx, dy, a(:), b(:), c(:)
    type(shen_matrix) :: dzz, identity
    real(dp), allocatable :: kx(:), ky(:)
    integer :: j, parts

    call space%create(comm, [basis(walls(1), n(1), dx, is_real=.true.), &
                             basis(walls(2), n(2), dy, is_real=walls(1) /= "PP"), &
                             shen_untransformed(n(3))], &
                      physical_start=first, physical_count=last - first + 1)
    call dzz%create_cyclic(n(3), [shen_diagonal(-1, a), shen_diagonal(0, b), shen_diagonal(1, c)])
    call identity%create_cyclic(n(3), [shen_diagonal(0, 1.0_dp)])
    call lines%create([dzz, identity])

    kx = space%wavenumbers(1)
    ky = space%wavenumbers(2)
    allocate (coefficients(size(kx), size(ky), 2), source=1.0_dp)
    do j = 1, size(ky)
      coefficients(:, j, 2) = -(2 * sin(kx * dx / 2) / dx)**2 - (2 * sin(ky(j) * dy / 2) / dy)**2
    end do

    ! The modes are complex if x or y is periodic.
    parts = merge(2, 1, any(walls(:2) == "PP"))
    allocate (modes(parts * size(kx), size(ky), n(3)))
    spectrum = shen_view(modes)
    if (parts == 2) spectrum = shen_pair(modes, 1)
  end subroutine plan_pressure

  type(shen_basis_spec) function basis(walls, n, width, is_real)
    character(2), intent(in) :: walls
    integer, intent(in) :: n
    real(dp), intent(in) :: width
    logical, intent(in) :: is_real
    integer, parameter :: kinds(4) = [shen_family_redft10, shen_family_redft11, &
                                      shen_family_rodft10, shen_family_rodft11]
    real(dp) :: domain(2)
    domain = [0.0_dp, n * width]
    if (walls /= "PP") then
      basis = shen_real_to_real(kinds((index("NN ND DD DN", walls) + 2) / 3), n, domain)
    else if (is_real) then
      basis = shen_fourier_real(n, domain)
    else
      basis = shen_fourier(n, domain)
    end if
  end function basis

  !> Replaces f by p, in an array with one ghost cell on each side. Where the walls leave a constant
  !> free, the mean of p over the first plane is zero.
  subroutine solve_pressure(p)
    real(dp), intent(inout) :: p(0:, 0:, 0:)
    associate (cells => p(1:size(p, 1) - 2, 1:size(p, 2) - 2, 1:size(p, 3) - 2))
      call space%forward(cells, spectrum)
      call lines%solve_in(space, 3, coefficients, spectrum)
      call space%backward(spectrum, cells)
    end associate
  end subroutine solve_pressure
end module pressure_solver
