!> Rayleigh-Benard convection in two dimensions, in units of the thermal diffusion time.
program convection
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use mpi_f08, only: mpi_comm_world, mpi_finalize, mpi_init
  use shen
  use flags, only: define_flag, flag_integer, flag_positive, read_command_line, report
  implicit none

  real(dp), parameter :: pi = acos(-1.0_dp), k = 3.117_dp
  type(shen_space) :: grid
  type(shen_problem) :: rolls
  complex(dp), allocatable :: state(:, :, :)
  real(dp) :: t = 0
  integer :: n

  call mpi_init()
  call define_flag("n", "24", "points on each axis")
  call define_flag("ra", "5000", "Rayleigh number")
  call define_flag("pr", "0.71", "Prandtl number")
  call define_flag("dt", "0.002", "largest time step")
  call define_flag("t-end", "2", "time to stop at")
  call read_command_line("Integrates a pair of convection rolls, of wavenumber 3.117.")
  n = flag_integer("n", least=6)

  call grid%create(mpi_comm_world, [shen_fourier_real(n, domain=[0.0_dp, 2 * pi / k]), &
                                    shen_chebyshev(n, domain=[0.0_dp, 1.0_dp])])
  call rolls%create(grid, "u: vector; p; T", &
      "dt(u) - Pr*lap(u) + grad(p) - [0, Ra*Pr*T] = cross(u, curl(u));" // &
      "div(u) = 0;" // &
      "dt(T) - lap(T) = -dot(u, grad(T))", &
      walls="u = 0 at y = 0; u = 0 at y = 1; T = 1 at y = 0; T = 0 at y = 1", &
      parameters=[shen_parameter("Ra", flag_positive("ra")), &
                  shen_parameter("Pr", flag_positive("pr")), shen_parameter("k", k)])
  call rolls%space%allocate(shen_spectral, state)
  call rolls%start("T = 1 - y + 0.001*sin(pi*y)*cos(k*x)", t, state)
  call rolls%advance(t, flag_positive("t-end"), flag_positive("dt"), state)

  ! The heat that crosses the layer, over what conduction would carry: on average, and at the walls.
  call report("nusselt", rolls%measure("1 + mean(u.y*T)", t, state))
  call report("wall_nusselt", rolls%measure("mean(Dx((1/2 - y)*Dx(T, y), y))", t, state))
  call mpi_finalize()
end program convection
