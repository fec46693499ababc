! Stokes's oscillating layer: du/dt = div(grad(u)) between a wall that moves and one at rest.
module moving_wall
  use shen, only: shen_error_argument, shen_error_array, shen_wall_values
  use support, only: dp, fails, pi
  implicit none (type, external)
  private
  public :: move_walls, misuse_walls

  real(dp), parameter, public :: omega = 2 * pi
  ! The lower wall moves as cos(omega t) times a function with these Fourier coefficients.
  complex(dp), allocatable, public :: pattern(:)

contains

  subroutine move_walls(walls)
    type(shen_wall_values), intent(inout) :: walls
    complex(dp), pointer :: values(:, :)  ! (Fourier mode, lower or upper wall)
    call walls%values(1, values)
    values(:, 1) = cos(omega * walls%time) * pattern
  end subroutine move_walls

  subroutine misuse_walls(walls)
    type(shen_wall_values), intent(inout) :: walls
    real(dp), pointer :: wrong(:, :)
    integer :: stat
    call walls%values(1, wrong, stat)
    call fails(stat, shen_error_array, "type and rank")
    call walls%values(2, wrong, stat)
    call fails(stat, shen_error_argument, "equation is 2; expected 1 to 1")
    select type (code => walls%context)
    type is (integer)
      walls%stat = code
    end select
  end subroutine misuse_walls
end module moving_wall

program stokes_layer
  use moving_wall, only: misuse_walls, move_walls, omega, pattern
  use shen
  use support, only: check, comm, dp, fails, finish_test, mesh, my_rank, small, start_test
  implicit none (type, external)

  integer, parameter :: schemes(*) = [shen_scheme_low_storage_imex, shen_scheme_imex3]
  type(shen_space) :: w
  type(shen_integrator) :: integrator
  real(dp), allocatable :: x(:, :), y(:, :), u(:, :)
  complex(dp), allocatable :: u_hat(:, :), walls(:, :)
  real(dp) :: coarse, fine
  integer :: scheme, k, code, stat

  call start_test()
  call w%create(comm, [shen_fourier_real(8), &
      shen_legendre(24, shen_boundary_dirichlet, wall_values=[0.0_dp, 0.0_dp])])
  allocate(x, source=sum(mesh(w, 1), 3))
  allocate(y, source=sum(mesh(w, 2), 3))
  call w%allocate(shen_physical, u)
  call w%allocate(shen_spectral, u_hat)
  allocate(walls(size(u_hat, 1), 2), source=(0.0_dp, 0.0_dp))

  do scheme = 1, size(schemes)
    call integrator%create(schemes(scheme), &
        [shen_equation(w, "inner(v, u)", "inner(v, div(grad(u)))")])
    do k = 0, 2, 2
      pattern = merge(merge(1.0_dp, 0.5_dp, k == 0), 0.0_dp, nint(w%wavenumbers(1)) == k)
      coarse = error_after(50)
      fine = error_after(100)
      if (my_rank == 0) print *, "order", log(coarse / fine) / log(2.0_dp), "error", fine
      call check(coarse / fine > 2**1.9_dp, "second order")
      call small(fine, 2e-4_dp, "the layer")
    end do
    code = merge(7, 0, my_rank == 0)
    call integrator%step_with(0.0_dp, 0.1_dp, u_hat, walls=misuse_walls, context=code, stat=stat)
    call fails(stat, shen_error_callback, "the failure 7")
    call integrator%destroy()
  end do
  call finish_test()

contains

  function layer(t) result(values)
    real(dp), intent(in) :: t
    real(dp), allocatable :: values(:, :)
    complex(dp) :: decay
    decay = sqrt(cmplx(k**2, omega, dp))
    values = cos(k * x) * real(exp(cmplx(0, omega * t, dp)) &
        * sinh(decay * (1 - y)) / sinh(2 * decay))
  end function layer

  ! The error after 1.25 periods.
  function error_after(steps) result(error)
    integer, intent(in) :: steps
    real(dp) :: error, dt
    integer :: step
    walls(:, 1) = pattern
    call w%forward(layer(0.0_dp), u_hat, walls)
    dt = 1.25_dp / steps
    do step = 1, steps
      call integrator%step_with((step - 1) * dt, dt, u_hat, walls=move_walls)
    end do
    call w%backward(u_hat, u)
    call w%norm(u - layer(1.25_dp), error)
  end function error_after
end program stokes_layer
