! Rank 0 holds everything. The others pass empty arrays, made in each way that real codes have.
program empty_arrays
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_null_ptr
  use shen
  use support, only: check, comm, dp, fails, finish_test, my_rank, small, start_test
  implicit none (type, external)

  type(shen_space) :: w
  real(dp), allocatable, target :: u(:, :)
  real(dp), target :: whole(8, 10)
  real(dp), pointer :: pointed(:, :)
  complex(dp), allocatable :: u_hat(:, :)
  integer :: rows, first, beyond

  call start_test()
  rows = merge(4, 0, my_rank == 0)
  call w%create(comm, [shen_fourier_real(8), shen_fourier(4)], physical_start=[1, 1], &
      physical_count=[8, rows], spectral_start=[1, 1], spectral_count=[5, rows])
  call w%allocate(shen_spectral, u_hat)
  whole = 3

  ! The lower bound is 1, 2 and 3 past the upper. gfortran describes the second as an assumed size.
  do beyond = 1, 3
    first = merge(1, 4 + beyond, my_rank == 0)
    allocate(u(8, first:4))
    u = 3
    call w%forward(u, u_hat)
    call check_mean("allocated")
    call w%forward(shen_permute(u, [1, 2]), u_hat)
    call check_mean("a view")
    call w%forward(whole(:, first:4), u_hat)
    call check_mean("a section")
    call explicit_shape(whole)
    call split_and_paired()
    deallocate(u)
  end do

  call w%allocate(shen_physical, u)
  u = 1
  call w%forward(3 * u, u_hat)
  call check_mean("an expression")

  pointed => whole(:, 1:4)
  if (my_rank > 0) call c_f_pointer(c_null_ptr, pointed, [8, 0])
  call w%forward(pointed, u_hat)
  call check_mean("a null pointer from C")

  call arrays_of_no_shape()
  call assumed_sizes_are_refused(whole)
  call finish_test()

contains

  subroutine check_mean(what)
    character(*), intent(in) :: what
    if (my_rank == 0) call small(abs(u_hat(1, 1) - 3), 1e-15_dp, what)
    u_hat = 0
  end subroutine check_mean

  subroutine explicit_shape(a)
    real(dp), intent(in) :: a(8, first:4)
    call w%forward(a, u_hat)
    call check_mean("explicit bounds")
  end subroutine explicit_shape

  subroutine split_and_paired()
    real(dp), allocatable, target :: re(:, :), im(:, :), pairs(:, :)
    allocate(re(5, first:4), im(5, first:4), pairs(10, first:4))
    call w%forward(u, shen_split(re, im))
    call w%forward(u, shen_pair(pairs, 1))
    if (my_rank == 0) call small([re(1, 1), pairs(1, 1)] - 3, 1e-15_dp, "complex views")
    deallocate(re, im, pairs)
  end subroutine split_and_paired

  subroutine arrays_of_no_shape()
    type(shen_solver) :: solver
    type(shen_integrator) :: integrator
    real(dp) :: norm
    deallocate(u, u_hat)
    allocate(u(2 * rows, rows), u_hat(merge(5, 0, my_rank == 0), rows))
    u = -3
    call solver%create_helmholtz(w, 1.0_dp, -1.0_dp)
    call integrator%create(shen_scheme_imex3, &
        [shen_equation(w, "inner(v, u)", "inner(v, div(grad(u)))")])
    call w%inner(u, u_hat)
    call solver%solve(u_hat)
    call integrator%step_linear(0.1_dp, u_hat)
    call w%backward(u_hat, u)
    call w%norm(u - 3, norm)
    call small(norm, 1e-13_dp, "arrays of the shape (0, 0)")
  end subroutine arrays_of_no_shape

  ! As fields or as lines, an assumed size must not pass for none, on an idle rank either.
  subroutine assumed_sizes_are_refused(a)
    ! allow(assumed-size)
    real(dp), intent(inout) :: a(8, rows, *)
    type(shen_basis) :: basis
    integer :: stat
    call w%forward(a, u_hat, stat=stat)
    call fails(stat, shen_error_array, "input has an assumed size")
    call basis%create(shen_chebyshev(8))
    call basis%to_plain(1, a, stat=stat)
    call fails(stat, shen_error_array, "input has an assumed size")
    call check(all(whole == 3), "the array is untouched")
  end subroutine assumed_sizes_are_refused
end program empty_arrays
