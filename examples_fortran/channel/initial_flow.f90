!> Initial conditions: a parabola, a straight line between the wall values, and a disturbance of
!> v and g.
module initial_flow
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use shen
  use flow, only: clamped, has_mean, i_unit, kx, kz, mean_wall_values, set_bulk_velocity, state, &
                  states, x_axis, y_axis, z_axis
  use settings, only: amplitude, bulk, initial, lx, lz, nu, nx, ny, nz, pi
  use statistics, only: mean_squares
  implicit none
  private
  public :: set_initial_flow

contains

  subroutine set_initial_flow()
    select case (initial)
    case ("waves")
      call set_waves(2 * pi / lx, 2 * pi / lz)
    case ("rolls")
      call set_waves(0.0_dp, 2 * pi / lz)
    case ("orr_sommerfeld")
      call set_least_stable_wave(2 * pi / lx)
    case default
      call set_noise()
    end select
    state = amplitude * state
    if (has_mean) state(1, 1, ny - 1:, :) = mean_wall_values(0.0_dp)
    call set_bulk_velocity(bulk)
  end subroutine set_initial_flow

  !> With f = (1 - y^2)^2, the velocity is
  !> (f' sin ax, f (b sin(ax + bz) - a cos ax), f' cos(ax + bz)).
  subroutine set_waves(a, b)
    real(dp), intent(in) :: a, b
    real(dp), allocatable :: x(:), y(:), z(:), v_and_g(:, :, :, :)
    integer :: j, k
    call states%allocate(shen_physical, v_and_g)
    v_and_g = 0
    x = states%points(x_axis)
    y = states%points(y_axis)
    z = states%points(z_axis)
    do concurrent (j=1:size(y), k=1:size(z))
      v_and_g(:, k, j, 1) = (1 - y(j)**2)**2 * (b * sin(a * x + b * z(k)) - a * cos(a * x))
      v_and_g(:, k, j, 2) = -4 * y(j) * (1 - y(j)**2) * a * sin(a * x + b * z(k))
    end do
    call states%forward(v_and_g, state)
  end subroutine set_waves

  !> The eigenfunction of the Orr-Sommerfeld equation that grows fastest, at kx = alpha and kz = 0.
  subroutine set_least_stable_wave(alpha)
    real(dp), intent(in) :: alpha
    type(shen_eigenproblem) :: problem
    complex(dp) :: c(1), v(ny, 1)
    integer :: i, j
    call problem%create(clamped, &
      "inner(v, top*((1 - y^2)*div(grad(u)) + 2*u) - nu*div(grad(div(grad(u))))/(i*alpha))", &
      "inner(v, div(grad(u)))", &
      parameters=[shen_parameter("top", 1.5_dp * bulk), shen_parameter("nu", nu), &
                  shen_parameter("alpha", alpha)])
    call problem%solve(shen_eigen_order_largest_imaginary, c, v, wavenumbers=[alpha, 0.0_dp])
    call problem%destroy()
    do concurrent (j=1:size(kz), i=1:size(kx))
      if (all(mode(i, j) == [1, 0])) state(i, j, :, 1) = v(:, 1)
    end do
  end subroutine set_least_stable_wave

  !> Large eddies of unit r.m.s. speed. Their phases are scattered by a formula, and not by a random
  !> generator, so that they do not depend on the ranks.
  subroutine set_noise()
    integer, parameter :: finest(3) = [4, 6, 4]  ! modes along x, z and y
    real(dp), parameter :: scatter(4) = sqrt([2.0_dp, 3.0_dp, 5.0_dp, 7.0_dp])
    real(dp) :: phase
    integer :: i, j, n, field, m(2)
    do j = 1, size(kz)
      do i = 1, size(kx)
        m = mode(i, j)
        if (m(1) == 0 .or. any(abs(m) > finest(1:2)) .or. any(2 * abs(m) >= [nx, nz])) cycle
        do field = 1, 2
          do n = 1, finest(3)
            phase = 10 * sum(scatter * [m, n, field])**2
            state(i, j, n, field) = exp(i_unit * phase) * merge(1, 16, field == 1) / n**2
          end do
        end do
      end do
    end do
    state = state / sqrt(sum(mean_squares()))
  end subroutine set_noise

  !> The numbers of waves across the box, along x and z.
  pure function mode(i, j)
    integer, intent(in) :: i, j
    integer :: mode(2)
    mode = nint([kx(i) * lx, kz(j) * lz] / (2 * pi))
  end function mode

end module initial_flow
