! Spaces: their layout, the caller's blocks, products, measures and work memory.
module space_routines
  use, intrinsic :: iso_fortran_env, only: sp => real32
  use shen, only: shen_points
  use support, only: dp
  implicit none (type, external)
  private
  public :: multiply, square

  ! What each of two threads has seen.
  type, public :: tally
    real(dp) :: largest_x(2) = 0
    integer :: lowest_index(2) = huge(0)
    integer :: code = 0
  end type tally

contains

  subroutine multiply(points, u, f)
    type(shen_points), intent(inout) :: points
    real(dp), intent(in) :: u(:, :)
    real(dp), intent(out) :: f(:, :)
    real(dp), pointer :: x(:)
    x => points%coordinates(1)
    f(:, 1) = x * u(:, 1) * u(:, 2)
    select type (seen => points%context)
    type is (tally)
      associate (i => points%thread)
        seen%largest_x(i) = max(seen%largest_x(i), maxval(x))
        seen%lowest_index(i) = min(seen%lowest_index(i), minval(points%indices(3)))
      end associate
      points%stat = seen%code
    end select
  end subroutine multiply

  subroutine square(points, u, f)
    type(shen_points), intent(inout) :: points
    real(sp), intent(in) :: u(:, :)
    real(sp), intent(out) :: f(:, :)
    f = u**2
    points%stat = merge(1, 0, associated(points%context))
  end subroutine square
end module space_routines

program spaces
  use, intrinsic :: iso_fortran_env, only: sp => real32
  use shen
  use space_routines, only: multiply, square, tally
  use support, only: check, comm, dp, fails, finish_test, mesh, my_rank, pi, ranks, small, &
      start_test
  implicit none (type, external)

  type(shen_basis_spec) :: bases(3)
  type(shen_space) :: w
  real(dp), allocatable :: field(:, :, :), u(:, :, :)
  complex(dp), allocatable :: u_hat(:, :, :)

  call start_test()
  bases = [shen_chebyshev(9), shen_fourier(8), shen_fourier_real(10)]
  call w%create(comm, bases, threads=2, grid=[ranks])
  allocate(field, source=mesh(w, 1)**2 + sin(mesh(w, 2)) * cos(2 * mesh(w, 3)))
  call w%allocate(shen_physical, u)
  call w%allocate(shen_spectral, u_hat)
  call w%forward(field, u_hat)

  call work_memory_can_be_the_callers()
  call options_show_in_the_layout()
  call bad_options_on_one_rank()
  call own_blocks_and_transposes()
  call wall_values_vary_along_the_wall()
  call products()
  call measures_are_exact()
  call finish_test()
  call w%destroy()

contains

  subroutine options_show_in_the_layout()
    type(shen_space) :: named, vector, mixed, part
    type(shen_basis) :: basis
    integer :: first(3)
    call named%create(comm, bases, names="y,z,x  ", order=[3, 2, 1], grid=[1, ranks], &
        exchange=shen_exchange_pairwise)
    call check(named%name(2) == "z", "name")
    call check(all([named%order(), named%grid()] == [3, 2, 1, 1, ranks]), "order and grid")
    call check(all([named%exchange(), w%threads()] == [shen_exchange_pairwise, 2]), "choices")
    call check(all(named%shape(shen_spectral) == [9, 8, 6]), "shape")
    call check(named%element(shen_spectral, shen_f32) == shen_complex_f32, "element")
    first = named%block_start(shen_physical)
    call small(minval(named%points(2)) - 2 * pi * (first(2) - 1) / 8, 1e-15_dp, "block_start")
    call small(named%weights(3) - 2 * pi / 10, 1e-15_dp, "weights")
    first = named%block_start(shen_spectral)
    call check(minval(named%wavenumbers(3)) == first(3) - 1, "wavenumbers")

    call vector%create_vector([named, named, named])
    call part%create_derived(named, [shen_chebyshev(9, shen_boundary_neumann), bases(2:)])
    call mixed%create_mixed([vector, part])
    call check(all([mixed%components(), mixed%parts()] == [4, 3, 1]), "parts")
    call basis%create_axis(mixed, 1, component=4)
    call check(basis%dimension() == 7, "the basis of a component")
    call part%create_component(mixed, 3)
    call basis%create_axis(part, 1)
    call check(basis%dimension() == 9, "the space of a component")
  end subroutine options_show_in_the_layout

  subroutine bad_options_on_one_rank()
    integer, parameter :: order(3) = [3, 2, 1]
    type(shen_space) :: other
    type(shen_transpose) :: transpose
    integer :: short, stat
    short = merge(1, 0, my_rank == ranks - 1)
    call other%create(comm, bases, order=order(:3 - short), stat=stat)
    call fails(stat, shen_error_argument, "order has 2 elements; expected 3")
    call other%create(comm, [bases(1), shen_fourier(8 - 8 * short)], stat=stat)
    call fails(stat, shen_error_argument, "bases(2): shen_basis_create: n is 0")
    call other%create_derived(w, [shen_chebyshev(9 - 9 * short), bases(2:)], stat=stat)
    call fails(stat, shen_error_argument, "bases(1): ")
    call transpose%create(comm, order, [1, 1, 1], order(:3 - short), [1, 1, 1], order, stat)
    call fails(stat, shen_error_argument, "from_count has 2 elements")
    if (short == 1) call shen_refuse_next_call(shen_error_file, "a check of the caller's")
    call other%create_derived(w, bases, stat=stat)
    call fails(stat, shen_error_file, "a check of the caller's")
  end subroutine bad_options_on_one_rank

  ! A share of n, with the remainder on the last ranks, as 2DECOMP&FFT has it.
  subroutine share(n, start, extent)
    integer, intent(in) :: n
    integer, intent(out) :: start, extent
    start = 1 + my_rank * (n / ranks) + max(0, my_rank - ranks + mod(n, ranks))
    extent = n / ranks + merge(1, 0, my_rank >= ranks - mod(n, ranks))
  end subroutine share

  ! The calls that docs/porting.md sets beside those of 2DECOMP&FFT.
  subroutine own_blocks_and_transposes()
    integer, parameter :: nx = 8, ny = 7, nz = 5
    integer :: xstart(3), xsize(3), ystart(3), ysize(3), zst(3), zsz(3)
    type(shen_space) :: fft
    type(shen_transpose) :: x_to_y
    real(dp), allocatable :: ux(:, :, :), uy(:, :, :), back(:, :, :)
    complex(dp), allocatable :: uk(:, :, :)
    integer :: i, j
    xstart = 1
    ystart = 1
    zst = 1
    xsize = [nx, ny, nz]
    ysize = xsize
    zsz = [nx / 2 + 1, ny, nz]
    call share(ny, xstart(2), xsize(2))
    call share(nx, ystart(1), ysize(1))
    call share(nx / 2 + 1, zst(1), zsz(1))
    allocate(ux(nx, xsize(2), nz), back(nx, xsize(2), nz), uy(ysize(1), ny, nz), uk(zsz(1), ny, nz))
    do j = 1, xsize(2)
      ux(:, j, :) = spread([(i + 100 * (xstart(2) + j - 1), i = 1, nx)], 2, nz)
    end do

    call x_to_y%create(comm, [nx, ny, nz], xstart, xsize, ystart, ysize)
    call x_to_y%forward(ux, uy)
    call x_to_y%backward(uy, back)

    call fft%create(comm, [shen_fourier_real(nx, scaling=shen_scaling_none), &
                           shen_fourier(ny, scaling=shen_scaling_none), &
                           shen_fourier(nz, scaling=shen_scaling_none)], &
                    physical_start=xstart, physical_count=xsize, &
                    spectral_start=zst, spectral_count=zsz)
    call fft%forward(ux, uk)

    do j = 1, ny
      call check(all(uy(:, j, nz) == [(ystart(1) + i - 1 + 100 * j, i = 1, ysize(1))]), "transpose")
    end do
    call check(all(back == ux), "transpose back")
    if (my_rank == 0) call small(abs(uk(1, 1, 1) / (nx * ny * nz) - 404.5_dp), 1e-12_dp, "mean")
    call fft%backward(uk, back)
    call small(back / (nx * ny * nz) - ux, 1e-12_dp, "own blocks")
    call x_to_y%destroy()
  end subroutine own_blocks_and_transposes

  ! With u = -cos y and cos y at the walls, u = x cos y solves div(grad(u)) + u = 0.
  subroutine wall_values_vary_along_the_wall()
    type(shen_space) :: moving
    type(shen_solver) :: solver
    complex(dp), allocatable :: walls(:, :, :), v_hat(:, :, :)
    integer :: k
    call moving%create_derived(w, [shen_chebyshev(9, shen_boundary_dirichlet, &
        wall_values=[0.0_dp, 0.0_dp]), bases(2:)])
    call solver%create_helmholtz(moving, 1.0_dp, 1.0_dp)
    call moving%allocate(shen_spectral, v_hat)
    allocate(walls(2, size(v_hat, 2), size(v_hat, 3)))
    associate (ky => moving%wavenumbers(2), kz => moving%wavenumbers(3))
      do k = 1, size(kz)
        walls(2, :, k) = merge(0.5_dp, 0.0_dp, abs(ky) == 1 .and. kz(k) == 0)
      end do
    end associate
    walls(1, :, :) = -walls(2, :, :)
    call moving%inner(0 * field, v_hat, walls)
    call solver%solve(v_hat)
    call moving%to_plain(v_hat)
    call w%backward(v_hat, u)
    call small(u - mesh(w, 1) * cos(mesh(w, 2)), 1e-13_dp, "moving walls")
    call moving%from_plain(v_hat)
    call small(abs(v_hat(8:, :, :) - walls), 1e-14_dp, "wall slots")
  end subroutine wall_values_vary_along_the_wall

  subroutine products()
    type(shen_space) :: padded
    type(tally) :: seen
    complex(dp), allocatable :: pair(:, :, :, :)
    complex(sp), allocatable :: single(:, :, :)
    integer :: stat
    call padded%create_padded(w, [shen_padding(shen_padding_none), &
        shen_padding(shen_padding_points, 12), shen_padding(shen_padding_dealiased)])
    call w%allocate(shen_spectral, pair, fields=2)
    pair(:, :, :, :) = spread(u_hat, 4, 2)

    call padded%product_f64(padded, shen_projection_forward, multiply, pair, pair(:, :, :, 1), seen)
    call w%backward(pair(:, :, :, 1), u)
    call small(u - mesh(w, 1) * field**2, 1e-13_dp, "product")
    call check(maxval(seen%largest_x) == max(0.0_dp, maxval(w%points(1))), "coordinates")
    call check(minval(seen%lowest_index) == 1, "indices count from 1")

    seen%code = merge(42, 0, my_rank == 0)
    call padded%product_f64(padded, shen_projection_inner, multiply, pair, pair(:, :, :, 1), seen, &
        stat)
    call fails(stat, shen_error_callback, "42")
    call padded%product_f32(padded, shen_projection_inner, square, pair, pair, stat=stat)
    call fails(stat, shen_error_argument, "need product_f64")

    allocate(single, source=cmplx(u_hat, kind=sp))
    call padded%product_f32(padded, shen_projection_forward, square, single, single)
    call w%backward(cmplx(single, kind=dp), u)
    call small(u - field**2, 1e-5_dp, "product in single precision")
  end subroutine products

  subroutine measures_are_exact()
    real(dp) :: number, profile(9), values(2)
    real(dp), parameter :: points(2, 3) = reshape([0.3_dp, -1.0_dp, 1.0_dp, 0.0_dp, 2.0_dp, &
        5.0_dp], [2, 3])
    integer :: j
    call w%integrate(field, number)
    call small(number - 4 * pi**2 * 2 / 3, 1e-12_dp, "integral")
    call w%norm(field, number)
    call small(number - 2 * pi * sqrt(0.9_dp), 1e-13_dp, "norm")
    call w%plane_average(1, field, profile)
    call small(profile - [(cos(pi * (j - 0.5_dp) / 9)**2, j = 1, 9)], 1e-14_dp, "plane average")
    call w%evaluate(u_hat, points, values)
    call small(values - points(:, 1)**2 - sin(points(:, 2)) * cos(2 * points(:, 3)), 1e-14_dp, &
        "evaluate")
  end subroutine measures_are_exact

  subroutine work_memory_can_be_the_callers()
    complex(dp), allocatable, target :: work(:)
    real(dp) :: seconds
    integer :: stat
    allocate(work(w%work_size(shen_f64, 1) / 16 + 1), source=(0.0_dp, 0.0_dp))
    call w%set_work(work(::2), stat)
    call fails(stat, shen_error_array, "contiguous")
    call w%set_work(work)
    call w%set_agreement(.false.)
    call w%backward(u_hat, u)
    call small(u - field, 1e-13_dp, "a transform in the caller's memory")
    call check(w%work_allocated() == 0, "the library holds no memory")
    call w%set_agreement(.true.)
    call w%set_work()
    call w%reserve_work(w%product_work_size(shen_f64, 6, 3))
    call check(w%work_allocated() > 0, "reserved memory")
    call w%timings(transforms=seconds)
    call check(seconds > 0, "timings")
    call w%reset_timings()
    call w%timings(transforms=seconds)
    call check(seconds == 0, "timings after a reset")
  end subroutine work_memory_can_be_the_callers
end program spaces
