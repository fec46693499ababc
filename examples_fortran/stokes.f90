!> Stokes flow in a channel, between walls at x = -1 and 1, and periodic in y and z:
!>
!>     lap u - grad p = f,    div u = 0,    u = 0 on the walls.
!>
!> Velocity and pressure are solved for together. With g = (1 - x^2)^2, f is that of
!>
!>     u = (g (2 sin(y + 2z) - cos y), 1 - x^2 + g' sin y, g' cos(y + 2z)),    p = sin(2x) cos z.
program stokes_example
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use mpi_f08, only: mpi_comm_world, mpi_finalize, mpi_init
  use shen
  use flags, only: report_largest
  use wall_flags, only: read_wall_flags, wall_basis
  implicit none

  type(shen_space) :: no_slip, velocity, pressure, both, plain
  type(shen_solver) :: stokes
  type(shen_projector) :: divergence
  type(shen_basis_spec) :: periodic(2)
  real(dp), allocatable :: x(:), y(:), z(:), up(:, :, :, :), exact(:, :, :, :)
  complex(dp), allocatable :: up_hat(:, :, :, :), divergence_hat(:, :, :)
  integer :: n(3), j, k

  call mpi_init()
  call read_wall_flags("Solves for Stokes flow in a channel, with a manufactured solution.", n)

  ! A pressure of two degrees less than the velocity has no spurious modes.
  periodic = [shen_fourier(n(2), nyquist=shen_nyquist_zero), &
              shen_fourier_real(n(3), nyquist=shen_nyquist_zero)]
  call no_slip%create(mpi_comm_world, [wall_basis(n(1), shen_boundary_dirichlet), periodic])
  call pressure%create_derived(no_slip, [wall_basis(n(1), shen_boundary_none, n(1) - 2), periodic])
  call velocity%create_vector([no_slip, no_slip, no_slip])
  call both%create_mixed([velocity, pressure])
  call stokes%create(both, "inner(v, div(grad(u)) - grad(p)) + inner(q, div(u))", &
                     test_names="v,q", trial_names="u,p")

  call both%allocate(shen_physical, up)
  call both%allocate(shen_physical, exact)
  call both%allocate(shen_spectral, up_hat)
  x = both%points(1)
  y = both%points(2)
  z = both%points(3)
  do k = 1, size(z)
    do j = 1, size(y)
      call manufacture(y(j), z(k), exact(:, j, k, :), up(:, j, k, :))
    end do
  end do

  call both%inner(up, up_hat)
  call stokes%solve(up_hat)
  call both%backward(up_hat, up)
  call report_largest("max_error", norm2(up(:, :, :, 1:3) - exact(:, :, :, 1:3), dim=4))
  call report_largest("pressure_error", up(:, :, :, 4) - exact(:, :, :, 4))

  call plain%create_derived(no_slip, [wall_basis(n(1), shen_boundary_none), periodic])
  call plain%allocate(shen_spectral, divergence_hat)
  call divergence%create(velocity, plain, "div(u)")
  call divergence%apply(up_hat(:, :, :, 1:3), divergence_hat)
  call plain%backward(divergence_hat, up(:, :, :, 1))
  call report_largest("divergence", up(:, :, :, 1))
  call mpi_finalize()

contains

  !> The solution (u, p) and the right-hand side (f, 0) on one line from wall to wall.
  subroutine manufacture(y, z, solution, f)
    real(dp), intent(in) :: y, z
    real(dp), intent(out) :: solution(:, :), f(:, :)
    associate (g => (1 - x**2)**2, g1 => 4 * x * (x**2 - 1), g2 => 12 * x**2 - 4, g3 => 24 * x)
      solution(:, 1) = g * (2 * sin(y + 2 * z) - cos(y))
      solution(:, 2) = 1 - x**2 + g1 * sin(y)
      solution(:, 3) = g1 * cos(y + 2 * z)
      solution(:, 4) = sin(2 * x) * cos(z)
      f(:, 1) = 2 * (g2 - 5 * g) * sin(y + 2 * z) - (g2 - g) * cos(y) - 2 * cos(2 * x) * cos(z)
      f(:, 2) = -2 + (g3 - g1) * sin(y)
      f(:, 3) = (g3 - 5 * g1) * cos(y + 2 * z) + sin(2 * x) * sin(z)
      f(:, 4) = 0
    end associate
  end subroutine manufacture

end program stokes_example
