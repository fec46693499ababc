!> The grid and the state of the flow, and the velocity that belongs to a state.
!>
!> The state is the wall-normal velocity v and vorticity g = du/dz - dw/dx. With continuity,
!>
!>     u = i (kx dv/dy - kz g) / k^2,    w = i (kz dv/dy + kx g) / k^2.
!>
!> That leaves out the mean flow (U, W), at k = 0. It obeys the same linear equation as g, which is
!> zero there, so g's mean mode holds U + iW, and its last two slots the motion of the walls.
!> A passive scalar c is a third field.
module flow
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use mpi_f08, only: mpi_comm_world
  use shen
  use settings, only: has_scalar, lx, lz, nu, nx, ny, nz, oscillation_period, oscillation_speed, &
                      pi, scalar_at_walls, wall_speed
  implicit none
  private
  public :: create_flow, create_state_space, find_velocity, mean_wall_values
  public :: bulk_velocity, set_bulk_velocity, wall_stresses

  !> Axes are stored in the order x, z, y. Components of vectors come in the order x, y, z.
  integer, parameter, public :: x_axis = 1, z_axis = 2, y_axis = 3
  complex(dp), parameter, public :: i_unit = (0, 1)

  type(shen_space), protected, public :: clamped, dirichlet, plain, vectors, states
  integer, protected, public :: fields  ! of the state: 2, or 3 with a scalar
  real(dp), allocatable, protected, public :: kx(:), kz(:)  ! this rank's wavenumbers
  logical, protected, public :: has_mean  ! whether this rank's first mode is k = 0

  complex(dp), allocatable, target, public :: state(:, :, :, :)  ! (kx, kz, n, v or g or c)
  complex(dp), allocatable, public :: work(:, :, :, :)  ! Chebyshev coefficients of u, v, w, c
  real(dp), public :: t = 0
  integer, public :: step = 0

  type(shen_projector) :: d_dy
  type(shen_space) :: at_rest  ! as `dirichlet`, without slots for wall values

contains

  subroutine create_flow()
    type(shen_basis_spec) :: periodic(2)
    periodic = [shen_fourier_real(nx, domain=[0.0_dp, lx], nyquist=shen_nyquist_zero), &
                shen_fourier(nz, domain=[0.0_dp, lz], nyquist=shen_nyquist_zero)]
    call plain%create(mpi_comm_world, [periodic, shen_chebyshev(ny)], names="x,z,y")
    call clamped%create_derived(plain, [periodic, shen_chebyshev(ny, shen_boundary_clamped)])
    call at_rest%create_derived(plain, [periodic, shen_chebyshev(ny, shen_boundary_dirichlet)])
    call dirichlet%create_derived(plain, [periodic, shen_chebyshev(ny, shen_boundary_dirichlet, &
                                                                   wall_values=[0.0_dp, 0.0_dp])])
    call vectors%create_vector([plain, plain, plain])
    fields = merge(3, 2, has_scalar)
    call create_state_space(states, fields, .true.)
    call d_dy%create(clamped, plain, "Dx(u, y, 1)")

    call states%allocate(shen_spectral, state)
    call plain%allocate(shen_spectral, work, fields=fields + 1)
    kx = plain%wavenumbers(x_axis)
    kz = plain%wavenumbers(z_axis)
    has_mean = all(plain%block_start(shen_spectral) == 1) .and. size(state) > 0
  end subroutine create_flow

  !> The space of the first `count` fields of a state.
  subroutine create_state_space(space, count, has_wall_values)
    type(shen_space), intent(inout) :: space
    integer, intent(in) :: count
    logical, intent(in) :: has_wall_values
    type(shen_space) :: parts(3)
    parts = [clamped, dirichlet, dirichlet]
    if (.not. has_wall_values) parts(2:) = at_rest
    call space%create_mixed(parts(:count))
  end subroutine create_state_space

  !> The mean mode of each field on the lower and the upper wall.
  function mean_wall_values(time) result(values)
    real(dp), intent(in) :: time
    complex(dp) :: values(2, fields)
    values(:, 1) = 0
    values(:, 2) = cmplx([-wall_speed, wall_speed], &
                         oscillation_speed * sin(2 * pi * time / oscillation_period), dp)
    if (has_scalar) values(:, fields) = [-scalar_at_walls, scalar_at_walls]
  end function mean_wall_values

  !> Puts the state's velocity into the first three fields of work, and its scalar into the fourth.
  subroutine find_velocity()
    call d_dy%apply(state(:, :, :, 1), work(:, :, :, 1))
    call clamped%to_plain(state(:, :, :, 1), work(:, :, :, 2))
    call dirichlet%to_plain(state(:, :, :, 2:), work(:, :, :, 3:))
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

  !> The mean of U = sum of U_n (T_n - T_{n+2}) over the height, to which sliding walls add nothing.
  !> It is zero on ranks without the mean.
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

  !> nu dU/dy on the lower wall and -nu dU/dy on the upper; zeros on ranks without the mean.
  function wall_stresses() result(stresses)
    real(dp) :: stresses(2), even, odd
    integer :: n
    stresses = 0
    if (.not. has_mean) return
    even = 0
    odd = real(state(1, 1, ny, 2) - state(1, 1, ny - 1, 2)) / 2
    do n = 0, ny - 3
      if (mod(n, 2) == 0) even = even + 4 * (n + 1) * real(state(1, 1, n + 1, 2))
      if (mod(n, 2) == 1) odd = odd - 4 * (n + 1) * real(state(1, 1, n + 1, 2))
    end do
    stresses = nu * [even + odd, even - odd]
  end function wall_stresses

end module flow
