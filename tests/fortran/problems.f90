! Problems as text, against exact solutions.
program problems
  use, intrinsic :: iso_fortran_env, only: sp => real32
  use shen
  use support, only: check, comm, dp, fails, finish_test, mesh, pi, small, start_test
  implicit none (type, external)

  type(shen_space) :: grid

  call start_test()
  call grid%create(comm, [shen_fourier_real(8), shen_chebyshev(20, domain=[0.0_dp, pi])])
  call a_steady_problem_takes_an_array()
  call steps_follow_the_options()
  call grid%destroy()
  call finish_test()

contains

  subroutine a_steady_problem_takes_an_array()
    type(shen_problem) :: problem
    complex(dp), allocatable :: state(:, :, :)
    real(dp), allocatable :: wave(:, :, :), force(:, :, :), u(:, :, :)
    real(dp) :: profile(20, 2)
    integer :: stat
    call problem%create(grid, "u: vector", "-lap(u) = a*force", "u = 0 at y = 0; u = 0 at y = pi", &
                        parameters=[shen_parameter("a", 1)], arrays="force: vector")
    call check(problem%is_steady(), "the problem is steady")
    call problem%space%allocate(shen_spectral, state)
    call grid%allocate(shen_physical, force, fields=2)
    call grid%allocate(shen_physical, u, fields=2)
    wave = cos(mesh(grid, 1)) * sin(mesh(grid, 2))
    force(:, :, 1:1) = wave
    force(:, :, 2:2) = sin(mesh(grid, 2))
    call problem%set_array("force", force)
    call problem%set_parameter("a", 4)
    call problem%solve(state)
    call problem%evaluate("u", 0.0_dp, state, u)
    call small(u(:, :, 1:1) - 2 * wave, 1e-13_dp, "the first component")
    call small(u(:, :, 2) - 4 * force(:, :, 2), 1e-13_dp, "the second component")
    profile = 1
    call problem%add_profile("u - [t, 4*sin(y)]", 0.5_dp, 6.0_dp, state, profile)
    call small([profile(:, 1) + 2, profile(:, 2) - 1], 1e-13_dp, "the profile")

    call problem%set_array("farce", force, stat)
    call fails(stat, shen_error_argument, "farce")
    call problem%destroy()
    call problem%solve(state, stat)
    call fails(stat, shen_error_handle, "a null handle")
  end subroutine a_steady_problem_takes_an_array

  ! A wave that drifts at the speed 2 while it decays, in single precision.
  subroutine steps_follow_the_options()
    type(shen_problem) :: problem
    type(shen_eigenproblem) :: linear
    complex(sp), allocatable :: state(:, :, :)
    complex(dp) :: lambda(1)
    real(dp) :: t, dt, error
    integer :: steps
    call problem%create(grid, "c", "dt(c) - lap(c) = -dot([2, 0], grad(c))", &
                        walls="c = 0 at y = 0" // new_line("a") // "c = 0 at y = pi", &
                        definitions="exact = exp(-2*t)*cos(x - 2*t)*sin(y)", &
                        scheme=shen_scheme_imex2)
    call check(.not. problem%is_steady(), "the problem is not steady")
    call problem%space%allocate(shen_spectral, state)
    t = 0.25_dp
    call problem%start("c = exact", t, state)
    call problem%advance(t, 1.0_dp, 0.015625_dp, state, max_steps=4, steps=steps, last_dt=dt)
    call check(steps == 4 .and. dt == 0.015625_dp .and. t == 0.3125_dp, "it stops after 4 steps")
    call problem%advance(t, 0.5_dp, 0.01_dp, state, cfl=0.5_dp)
    error = problem%measure("max(abs(c - exact))", t, state)
    call check(t == 0.5_dp .and. error > 1e-6_dp .and. error < 2e-4_dp, "it lands on the solution")

    call problem%start("", t, state)
    call problem%linearise(t, state, linear)
    call linear%solve(shen_eigen_order_largest_real, lambda, wavenumbers=[3.0_dp])
    call small(abs(lambda(1) - (-10.0_dp, -6.0_dp)), 1e-6_dp, "the eigenvalue")
    call linear%destroy()
    call problem%destroy()
  end subroutine steps_follow_the_options
end program problems
