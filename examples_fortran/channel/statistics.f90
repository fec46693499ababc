!> Averages over planes, over time, and over the volume.
module statistics
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use mpi_f08, only: mpi_allreduce, mpi_comm_world, mpi_double_precision, mpi_in_place, mpi_sum
  use shen
  use flags, only: report, report_largest
  use flow, only: bulk_velocity, find_velocity, has_mean, kx, plain, vectors, wall_stresses, work, &
                  y_axis
  use settings, only: has_scalar, nu, ny
  implicit none
  private
  public :: create_statistics, sample, write_profiles, re_tau, mean_squares, report_means

  ! The columns of the sums. Second moments include the mean; the 7th and 8th do not depend on y.
  integer, parameter :: u_ = 1, w_ = 2, uu = 3, vv = 4, ww = 5, uv = 6, stress = 7, weight = 8
  integer, parameter :: c_ = 9, cc = 10, vc = 11  ! only with a scalar

  !> Sums over samples of plane averages, weighted by the time step. All ranks hold the same.
  real(dp), allocatable, public :: sums(:, :)

  type(shen_basis) :: chebyshev
  type(shen_space) :: height

contains

  subroutine create_statistics()
    call chebyshev%create_axis(plain, y_axis)
    call height%create_serial([shen_chebyshev(ny)])
    allocate (sums(ny, merge(vc, weight, has_scalar)), source=0.0_dp)
  end subroutine create_statistics

  subroutine sample(dt)
    real(dp), intent(in) :: dt
    sums = sums + dt * plane_means()
  end subroutine sample

  !> The columns for the present flow. By Parseval's theorem they take no Fourier transform.
  function plane_means() result(now)
    real(dp) :: now(ny, size(sums, 2))
    integer :: j

    call find_velocity()
    call chebyshev%backward(y_axis, work, work)
    now = 0
    do j = 1, ny
      associate (u => work(:, :, j, 1), v => work(:, :, j, 2), w => work(:, :, j, 3), &
                 c => work(:, :, j, size(work, 4)))
        now(j, uu:uv) = [plane_mean(u, u), plane_mean(v, v), plane_mean(w, w), plane_mean(u, v)]
        if (has_mean) now(j, u_:w_) = real([u(1, 1), w(1, 1)])
        if (has_scalar) now(j, cc:vc) = [plane_mean(c, c), plane_mean(v, c)]
        if (has_scalar .and. has_mean) now(j, c_) = real(c(1, 1))
      end associate
    end do
    now(:, stress) = sum(abs(wall_stresses())) / 2
    call mpi_allreduce(mpi_in_place, now, size(now), mpi_double_precision, mpi_sum, mpi_comm_world)
    now(:, weight) = 1
  end function plane_means

  !> This rank's part of <ab>. A mode with kx > 0 also stands for its conjugate.
  real(dp) function plane_mean(a, b)
    complex(dp), intent(in) :: a(:, :), b(:, :)
    plane_mean = sum(merge(2, 1, kx > 0) * sum(real(a * conjg(b)), dim=2))
  end function plane_mean

  subroutine write_profiles(unit, status)
    integer, intent(in) :: unit
    integer, intent(out) :: status
    real(dp) :: y(ny), mean(vc), row(9)
    integer :: j
    y = chebyshev%points()
    write (unit, "(a, es22.15, /, a, es22.15, /, 2a)", iostat=status) "# nu = ", nu, &
      "# u_tau = ", sqrt(abs(sums(1, stress)) / sums(1, weight)), "# y U u'u' v'v' w'w' u'v'", &
      repeat(" C c'c' v'c'", merge(1, 0, has_scalar))
    if (status /= 0) return
    mean = 0
    do j = 1, ny
      mean(:size(sums, 2)) = sums(j, :) / sums(j, weight)
      row = [y(j), mean(u_), mean(uu) - mean(u_)**2, mean(vv), mean(ww) - mean(w_)**2, mean(uv), &
             mean(c_), mean(cc) - mean(c_)**2, mean(vc)]
      write (unit, "(9es24.15e3)", iostat=status) row(:merge(9, 6, has_scalar))
      if (status /= 0) return
    end do
  end subroutine write_profiles

  real(dp) function over_ranks(part)
    real(dp), intent(in) :: part
    call mpi_allreduce(part, over_ranks, 1, mpi_double_precision, mpi_sum, mpi_comm_world)
  end function over_ranks

  real(dp) function re_tau()
    re_tau = sqrt(over_ranks(sum(abs(wall_stresses())) / 2)) / nu
  end function re_tau

  !> The volume means of u^2, v^2, w^2 and c^2.
  function mean_squares()
    real(dp) :: mean_squares(4), now(ny, vc)
    now = 0
    now(:, :size(sums, 2)) = plane_means()
    call height%integrate(now(:, [uu, vv, ww, cc]), mean_squares)
    mean_squares = mean_squares / 2
  end function mean_squares

  subroutine report_means(squares)
    real(dp), intent(in) :: squares(4)
    type(shen_projector) :: divergence
    call report("uu", squares(1))
    call report("vv", squares(2))
    call report("ww", squares(3))
    if (has_scalar) call report("cc", squares(4))
    call report("bulk", over_ranks(bulk_velocity()))
    call report("re_tau", re_tau())
    call find_velocity()
    call divergence%create(vectors, vectors, "div(u), 0, 0")
    call divergence%apply(work(:, :, :, 1:3))
    call divergence%destroy()
    call report_largest("divergence", abs(work(:, :, :, 1)))
  end subroutine report_means

end module statistics
