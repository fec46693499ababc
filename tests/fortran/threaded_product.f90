! Two threads are in the Fortran layer at once, so none of its variables may be static.
module threaded_routine
  use shen, only: shen_points
  use support, only: dp
  implicit none (type, external)
  private
  public :: times_cosine

contains

  recursive subroutine times_cosine(points, u, f)
    type(shen_points), intent(inout) :: points
    real(dp), intent(in) :: u(:, :)
    real(dp), intent(out) :: f(:, :)
    f(:, 1) = u(:, 1) * cos(points%coordinates(2))
    if (any(points%indices(2) < 1)) points%stat = 1
  end subroutine times_cosine
end module threaded_routine

program threaded_product
  use shen
  use support, only: check, dp
  use threaded_routine, only: times_cosine
  implicit none (type, external)

  type(shen_space) :: w
  complex(dp), allocatable :: one(:, :, :), found(:, :, :), cosine(:, :, :)
  integer :: i

  call w%create_serial([shen_fourier_real(16), shen_fourier(16), shen_fourier(32)], threads=2)
  call w%allocate(shen_spectral, one)
  call w%allocate(shen_spectral, found)
  call w%allocate(shen_spectral, cosine)
  one(1, 1, 1) = 1
  cosine(1, [2, 16], 1) = 0.5_dp
  do i = 1, 2000
    call w%product_f64(w, shen_projection_forward, times_cosine, one, found)
    call check(all(abs(found%re - cosine%re) + abs(found%im) < 1e-14_dp), "each product is right")
  end do
end program threaded_product
