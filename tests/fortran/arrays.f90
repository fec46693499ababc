! The storage of real codes: it reaches the library uncopied, and gives what plain arrays give.
program arrays
  use, intrinsic :: iso_c_binding, only: c_associated, c_loc
  use, intrinsic :: iso_fortran_env, only: sp => real32
  use shen
  use support, only: check, comm, dp, fails, finish_test, mesh, my_rank, ranks, small, start_test
  implicit none (type, external)

  integer, parameter :: nx = 10, ny = 7, nz = 6
  real(dp), parameter :: guard = -77
  type(shen_space) :: w
  real(dp), allocatable :: plain(:, :, :)
  complex(dp), allocatable :: plain_hat(:, :, :)
  integer :: n(3), m(3)

  call start_test()
  call w%create(comm, [shen_fourier_real(nx), shen_chebyshev(ny), shen_fourier(nz)])
  n = w%block_count(shen_physical)
  m = w%block_count(shen_spectral)
  allocate(plain, source=exp(sin(mesh(w, 1) + 1) * mesh(w, 2) + cos(mesh(w, 3) + 2)))
  call w%allocate(shen_spectral, plain_hat)
  call w%forward(plain, plain_hat)

  call sections_keep_their_address()
  call ghost_cells_and_reversed_axes()
  call split_storage()
  call components_first()
  call fftw_in_place()
  call single_precision()
  call bad_arrays_on_one_rank(plain)
  call bad_allocations()
  call messages_count_from_1()
  call finish_test()

contains

  subroutine sections_keep_their_address()
    real(dp), target :: u(0:5, 0:6, 3)
    complex(sp), target :: z(4, 5)
    type(shen_array) :: view
    view = shen_view(u(1:4, 5:1:-2, 2))
    call check(c_associated(view%data, c_loc(u(1, 5, 2))), "the address of a section")
    call check(view%rank == 2 .and. all(view%shape(:2) == [4, 3]), "its shape")
    call check(view%element == shen_f64 .and. all(view%strides(:2) == [8, -96]), "its strides")
    view = shen_view(z(2, :))
    call check(c_associated(view%data, c_loc(z(2, 1))), "the address of a row")
    call check(view%element == shen_complex_f32 .and. view%strides(1) == 32, "its stride")
  end subroutine sections_keep_their_address

  subroutine ghost_cells_and_reversed_axes()
    real(dp) :: u(-1:n(1) + 2, 0:n(2) + 1, 0:n(3) + 1)
    complex(dp) :: u_hat(m(1) + 1, m(2), m(3))
    integer :: stat
    u = guard
    u_hat = guard
    u(1:n(1), n(2):1:-1, 1:n(3)) = plain
    call w%forward(u(1:n(1), n(2):1:-1, 1:n(3)), u_hat(:m(1), :, :))
    call small(abs(u_hat(:m(1), :, :) - plain_hat), 1e-14_dp, "forward from a section")
    call check(all(u_hat(m(1) + 1, :, :) == guard), "the padding is untouched")
    call w%backward(u_hat(:m(1), :, :), u(1:n(1), 1:n(2), 1:n(3)))
    call small(u(1:n(1), 1:n(2), 1:n(3)) - plain, 1e-13_dp, "backward into a section")
    call check(count(u == guard) == size(u) - size(plain), "the ghost cells are untouched")

    ! Copies of these two would not overlap.
    call w%to_plain(u_hat(:m(1), :, :), u_hat(2:, :, :), stat=stat)
    call fails(stat, shen_error_array, "overlap")
  end subroutine ghost_cells_and_reversed_axes

  subroutine split_storage()
    real(dp), target :: uc(m(1), m(2), m(3), 2), re(m(3), m(1), m(2)), im(m(3), m(1), m(2))
    real(dp) :: u(n(1), n(2), n(3))
    call w%forward(plain, shen_split(uc(:, :, :, 1), uc(:, :, :, 2)))
    call small(abs(cmplx(uc(:, :, :, 1), uc(:, :, :, 2), dp) - plain_hat), 1e-14_dp, "parts last")

    call w%forward(plain, shen_permute(shen_split(re, im), [2, 3, 1]))
    call small(abs(reshape(cmplx(re, im, dp), m, order=[3, 1, 2]) - plain_hat), 1e-14_dp, &
        "two arrays")
    call w%backward(shen_split(shen_permute(re, [2, 3, 1]), shen_permute(im, [2, 3, 1])), u)
    call small(u - plain, 1e-13_dp, "backward from two arrays")
  end subroutine split_storage

  subroutine components_first()
    type(shen_space) :: vectors
    real(dp), target :: u(3, n(1), n(2), n(3))
    complex(dp), allocatable :: u_hat(:, :, :, :)
    integer :: c
    call vectors%create_vector([w, w, w])
    call vectors%allocate(shen_spectral, u_hat)
    do c = 1, 3
      u(c, :, :, :) = c * plain
    end do
    call vectors%forward(shen_permute(u, [2, 3, 4, 1]), u_hat)
    do c = 1, 3
      call small(abs(u_hat(:, :, :, c) - c * plain_hat), 1e-13_dp, "components first")
    end do
    call vectors%destroy()
  end subroutine components_first

  ! The calls that docs/porting.md sets beside FFTW's.
  subroutine fftw_in_place()
    type(shen_space) :: plan
    real(dp), target :: a(2 * (nx / 2 + 1), ny)
    real(dp) :: values(nx, ny)
    complex(dp) :: expected(nx / 2 + 1, ny)
    integer :: j
    values = reshape([(sin(real(j, dp)**2), j = 1, nx * ny)], [nx, ny])
    a(:nx, :) = values

    call plan%create_serial([shen_fourier_real(nx, scaling=shen_scaling_none), &
                             shen_fourier(ny, scaling=shen_scaling_none)])
    call plan%forward(a(1:nx, :), shen_pair(a, 1))

    call plan%forward(values, expected)
    call small(a(1, 1) - sum(values), 1e-13_dp, "FFTW's scaling")
    call small(abs(cmplx(a(1::2, :), a(2::2, :), dp) - expected), 1e-13_dp, "forward in place")
    call plan%backward(shen_pair(a, 1), a(1:nx, :))
    call small(a(:nx, :) / (nx * ny) - values, 1e-14_dp, "backward in place")
    call plan%destroy()
  end subroutine fftw_in_place

  subroutine single_precision()
    real(sp), allocatable :: u(:, :, :, :)
    complex(sp), allocatable :: u_hat(:, :, :, :)
    call w%allocate(shen_physical, u, fields=5)
    call w%allocate(shen_physical, u, fields=2)
    call w%allocate(shen_spectral, u_hat, fields=2)
    call check(all(lbound(u) == 1) .and. all(shape(u) == [n, 2]) .and. all(u == 0), "allocate")
    u(:, :, :, 2) = real(plain, sp)
    call w%forward(u, u_hat)
    call small(abs(u_hat(:, :, :, 2) - plain_hat), 1e-6_dp, "single precision")
  end subroutine single_precision

  ! The checks that only Fortran has must also fail on all ranks.
  subroutine bad_arrays_on_one_rank(assumed_size)
    ! allow(assumed-size)
    real(dp), intent(in) :: assumed_size(n(1), n(2), *)
    integer :: whole_numbers(n(1), n(2), n(3)), stat, mistake
    real(dp), target :: re(2), im(3)
    complex(dp) :: u_hat(m(1), m(2), m(3))
    type(shen_array) :: failed
    character(*), parameter :: texts(4) = [character(48) :: "input is not real or complex", &
        "input has an assumed size", "input is a view that was not made", &
            "array 2 (counting from 1) of the list is"]
    failed = shen_split(re, im, stat)
    call fails(stat, shen_error_array, "shen_array_split: the parts have shapes [2] and [3]")
    u_hat = guard
    do mistake = 1, 4
      select case (merge(mistake, 0, my_rank == ranks - 1))
      case (1)
        call w%forward(whole_numbers, u_hat, stat=stat)
      case (2)
        call w%forward(assumed_size, u_hat, stat=stat)
      case (3)
        call w%forward(failed, u_hat, stat=stat)
      case (4)
        call w%forward([shen_view(re), shen_view(im)], u_hat, stat=stat)
      case default
        call w%forward(plain, u_hat, stat=stat)
      end select
      call fails(stat, shen_error_array, trim(texts(mistake)))
    end do
    call check(all(u_hat == guard), "the output is untouched")
    call w%forward(plain, u_hat, stat=stat)
    call check(stat == shen_ok .and. all(u_hat == plain_hat), "the space is still usable")
  end subroutine bad_arrays_on_one_rank

  subroutine bad_allocations()
    real(dp), allocatable :: flat(:, :), u(:, :, :)
    type(shen_space) :: unmade
    integer :: stat
    call w%allocate(shen_physical, flat, stat=stat)
    call fails(stat, shen_error_array, "shen_space%allocate: array has 2 axes; expected 3")
    call w%allocate(shen_spectral, u, stat=stat)
    call fails(stat, shen_error_array, "array is real; expected complex")
    call unmade%allocate(shen_physical, u, stat=stat)
    call fails(stat, shen_error_handle, "null handle")
    call check(.not. allocated(flat) .and. .not. allocated(u), "nothing is allocated")
  end subroutine bad_allocations

  subroutine messages_count_from_1()
    type(shen_space) :: other
    type(shen_basis_spec) :: axes(2)
    type(shen_array) :: view
    integer :: stat
    axes = shen_fourier(4)
    call other%create(comm, axes, physical_start=[0, 1], physical_count=[4, 4], stat=stat)
    call fails(stat, shen_error_argument, "physical_start is [0, 1] (counting from 1)")
    call other%create(comm, axes, spectral_start=[1, 10], spectral_count=[4, 4], stat=stat)
    call fails(stat, shen_error_argument, "starts [1, 10] (counting from 1) and counts [4, 4]")
    call other%create(comm, axes, order=[-1, 0], stat=stat)
    call fails(stat, shen_error_argument, "order is [-1, 0] (counting from 1)")
    call other%create(comm, axes, order=[2, 3], stat=stat)
    call fails(stat, shen_error_argument, "order is [2, 3] (counting from 1)")
    call other%create_component(w, 2, stat)
    call fails(stat, shen_error_argument, "component is 2 (counting from 1), but the space has 1")
    view = shen_permute(plain, [1, 1, 3], stat)
    call fails(stat, shen_error_argument, "axes is [1, 1, 3] (counting from 1)")
  end subroutine messages_count_from_1
end program arrays
