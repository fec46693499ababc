!> The grid and the state of the flow, and the velocity that belongs to a state.
!>
!> The state is the wall-normal velocity v and vorticity g = du/dz - dw/dx. With continuity,
!>
!>     u = i (kx dv/dy - kz g) / k^2,    w = i (kz dv/dy + kx g) / k^2.
!>
!> That leaves out the mean flow (U, W), at k = 0. It obeys the same linear equation as g, which is
!> zero there, so g's mean mode holds U + iW.
module flow
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use mpi_f08, only: mpi_comm_world
  use shen
  use settings, only: lx, lz, nu, nx, ny, nz
  implicit none
  private
  public :: create_flow, find_velocity, bulk_velocity, set_bulk_velocity, wall_stress

  !> Axes are stored in the order x, z, y. Components of vectors come in the order x, y, z.
  integer, parameter, public :: x_axis = 1, z_axis = 2, y_axis = 3
  complex(dp), parameter, public :: i_unit = (0, 1)

  type(shen_space), protected, public :: clamped, dirichlet, plain, vectors, states
  real(dp), allocatable, protected, public :: kx(:), kz(:)  ! this rank's wavenumbers
  logical, protected, public :: has_mean  ! whether this rank's first mode is k = 0

  complex(dp), allocatable, target, public :: state(:, :, :, :)  ! (kx, kz, n, v or g)
  complex(dp), allocatable, public :: work(:, :, :, :)  ! six fields of Chebyshev coefficients
  real(dp), public :: t = 0
  integer, public :: step = 0

  type(shen_projector) :: d_dy

contains

  subroutine create_flow()
    type(shen_basis_spec) :: periodic(2)
    periodic = [shen_fourier_real(nx, domain=[0.0_dp, lx], nyquist=shen_nyquist_zero), &
                shen_fourier(nz, domain=[0.0_dp, lz], nyquist=shen_nyquist_zero)]
    call plain%create(mpi_comm_world, [periodic, shen_chebyshev(ny)], names="x,z,y")
    call clamped%create_derived(plain, [periodic, shen_chebyshev(ny, shen_boundary_clamped)])
    call dirichlet%create_derived(plain, [periodic, shen_chebyshev(ny, shen_boundary_dirichlet)])
    call vectors%create_vector([plain, plain, plain])
    call states%create_mixed([clamped, dirichlet])
    call d_dy%create(clamped, plain, "Dx(u, y, 1)")

    call states%allocate(shen_spectral, state)
    call plain%allocate(shen_spectral, work, fields=6)
    kx = plain%wavenumbers(x_axis)
    kz = plain%wavenumbers(z_axis)
    has_mean = all(plain%block_start(shen_spectral) == 1) .and. size(state) > 0
  end subroutine create_flow

  !> Puts the velocity into the first three fields of work.
  subroutine find_velocity(v, g)
    complex(dp), intent(in) :: v(:, :, :), g(:, :, :)
    call d_dy%apply(v, work(:, :, :, 1))
    call clamped%to_plain(v, work(:, :, :, 2))
    call dirichlet%to_plain(g, work(:, :, :, 3))
    call solve_continuity(work(:, :, :, 1), work(:, :, :, 3))
  end subroutine find_velocity

  !> Turns dv/dy and g into u and w.
  subroutine solve_continuity(u, w)
    complex(dp), contiguous, intent(inout) :: u(:, :, :), w(:, :, :)
    real(dp) :: by_x(size(kx), size(kz)), by_z(size(kx), size(kz))
    complex(dp) :: mean(ny), i_dv_dy, i_g
    integer :: i, j, n

    do concurrent (j=1:size(kz), i=1:size(kx))
      by_x(i, j) = kx(i) / max(kx(i)**2 + kz(j)**2, tiny(1.0_dp))
      by_z(i, j) = kz(j) / max(kx(i)**2 + kz(j)**2, tiny(1.0_dp))
    end do
    if (has_mean) mean = w(1, 1, :)
    do n = 1, ny
      do j = 1, size(kz)
        do i = 1, size(kx)
          i_dv_dy = cmplx(-u(i, j, n)%im, u(i, j, n)%re, dp)
          i_g = cmplx(-w(i, j, n)%im, w(i, j, n)%re, dp)
          u(i, j, n) = by_x(i, j) * i_dv_dy - by_z(i, j) * i_g
          w(i, j, n) = by_z(i, j) * i_dv_dy + by_x(i, j) * i_g
        end do
      end do
    end do
    if (has_mean) u(1, 1, :) = real(mean)
    if (has_mean) w(1, 1, :) = aimag(mean)
  end subroutine solve_continuity

  !> The mean of U = sum of U_n (T_n - T_{n+2}) over the height; zero on ranks without the mean.
  real(dp) function bulk_velocity()
    integer :: n
    bulk_velocity = 0
    if (has_mean) bulk_velocity = sum([(real(state(1, 1, n + 1, 2)) &
        * (1 / (1.0_dp - n**2) - 1 / (1.0_dp - (n + 2)**2)), n=0, ny - 3, 2)])
  end function bulk_velocity

  !> Adds the parabola T_0 - T_2 = 2 (1 - y^2), in the amount that gives this bulk velocity.
  subroutine set_bulk_velocity(bulk)
    real(dp), intent(in) :: bulk
    if (has_mean) state(1, 1, 1, 2) = state(1, 1, 1, 2) + 0.75_dp * (bulk - bulk_velocity())
  end subroutine set_bulk_velocity

  !> nu |dU/dy|, averaged over both walls; zero on ranks without the mean.
  real(dp) function wall_stress(g)
    complex(dp), intent(in) :: g(:, :, :)
    integer :: n
    wall_stress = 0
    if (has_mean) wall_stress = nu * sum([(4 * (n + 1) * real(g(1, 1, n + 1)), n=0, ny - 3, 2)])
  end function wall_stress

end module flow
