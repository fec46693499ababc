!> The equations of Kim, Moin and Moser (1987), and a time step. With H = u x curl u,
!>
!>     d(lap v)/dt = nu lap lap v - (curl curl H)_y,    v = dv/dy = 0 on the walls,
!>     dg/dt       = nu lap g     + (curl H)_y,         g = 0 on the walls,
!>     d(U + iW)/dt = nu lap (U + iW) + <H_x + i H_z> - dp/dx,
!>     dc/dt       = nu/Pr lap c  - u . grad c + source.
module equations
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use mpi_f08, only: mpi_allreduce, mpi_comm_world, mpi_double_precision, mpi_max, mpi_sum
  use shen
  use flow, only: fields, has_mean, kx, kz, mean_wall_values, set_bulk_velocity, state, states, &
                  step, t, wall_stresses, work, y_axis
  use settings, only: bulk, constant_flux, dealias_y, frame_speed, has_scalar, lx, lz, nu, nx, ny, &
                      nz, oscillation_speed, pi, prandtl, pressure_gradient, scalar_source, scheme
  implicit none
  private
  public :: create_equations, advance, measure_cfl_rate

  !> The largest |u|/dx + |v|/dy + |w|/dz when the last step began; huge if that is not a number.
  real(dp), public :: cfl_rate = 0

  ! The parameters by_k2 and at_k0 vary by mode: 1/k^2 where k is not 0, and 1 where it is.
  character(*), parameter :: velocity = "[by_k2*(Dx(Dx(v, y), x) - Dx(g, z)) + at_k0*g, v, " // &
                                        " by_k2*(Dx(Dx(v, y), z) + Dx(g, x)) - i*at_k0*g]"

  type(shen_integrator) :: integrator
  type(shen_nonlinearity) :: advection
  real(dp) :: push = 0  ! -dp/dx in the present stage

contains

  subroutine create_equations()
    character(:), allocatable :: mass, linear, factors, terms, tests, unknowns
    type(shen_padding) :: padding(3)
    real(dp) :: k2(size(kx), size(kz), 1)

    unknowns = "v,g"
    tests = "p,q"
    mass = "inner(p, div(grad(v))) + inner(q, g)"
    linear = "nu*inner(p, div(grad(div(grad(v))))) + nu*inner(q, div(grad(g)))"
    factors = velocity // ", curl(" // velocity // ")"
    terms = "inner(q, curl([h1, h2, h3]).y + at_k0*(h1 + i*h3))" // &
            " - inner(p, curl(curl([h1, h2, h3])).y)"
    if (has_scalar) then
      unknowns = unknowns // ",c"
      tests = tests // ",r"
      mass = mass // " + inner(r, c)"
      linear = linear // " + nu/Pr*inner(r, div(grad(c)))"
      factors = factors // ", grad(c)"
      terms = terms // " + inner(r, h4)"
    end if
    call integrator%create( &
      merge(shen_scheme_low_storage_imex, shen_scheme_imex3, scheme == "low_storage"), &
      [shen_equation(states, mass, linear, test_names=tests, trial_names=unknowns, &
                     parameters=[shen_parameter("nu", nu), shen_parameter("Pr", prandtl)])])

    padding = shen_padding(shen_padding_factor, 1.5_dp)
    if (.not. dealias_y) padding(y_axis) = shen_padding(shen_padding_none, 0)
    call advection%create(states, padding, 3 * fields, factors, fields + 1, terms, &
                          [shen_parameter("by_k2", 0), shen_parameter("at_k0", 0)], &
                          test_names=tests, trial_names=unknowns)
    k2(:, :, 1) = spread(kx**2, 2, size(kz)) + spread(kz**2, 1, size(kx))
    call advection%set_parameter_by_mode("by_k2", merge(1, 0, k2 > 0) / max(k2, tiny(k2)))
    call advection%set_parameter_by_mode("at_k0", merge(0.0_dp, 1.0_dp, k2 > 0))
  end subroutine create_equations

  subroutine advance(dt)
    real(dp), intent(in) :: dt
    cfl_rate = 0
    if (oscillation_speed == 0) then
      call integrator%step_fused(t, dt, state, advection, products, before_stage=find_push)
    else
      call integrator%step_fused(t, dt, state, advection, products, before_stage=find_push, &
                                 walls=move_walls)
    end if
    call mpi_allreduce((cfl_rate), cfl_rate, 1, mpi_double_precision, mpi_max, mpi_comm_world)
    ! The forcing balances the wall stress, so this removes only the error of the step.
    if (constant_flux) call set_bulk_velocity(bulk)
    t = t + dt
    step = step + 1
  end subroutine advance

  subroutine measure_cfl_rate()
    cfl_rate = 0
    call advection%apply(t, state, work(:, :, :, :fields), products)
    call mpi_allreduce((cfl_rate), cfl_rate, 1, mpi_double_precision, mpi_max, mpi_comm_world)
  end subroutine measure_cfl_rate

  !> The integrator calls this before each stage, whose state is in the array that it was given.
  subroutine find_push(stage)
    type(shen_stage), intent(inout) :: stage
    if (constant_flux) then
      call mpi_allreduce(sum(wall_stresses()) / 2, push, 1, mpi_double_precision, mpi_sum, &
                         mpi_comm_world)
    else if (stage%index == 1) then
      push = -pressure_gradient
    end if
  end subroutine find_push

  subroutine move_walls(walls)
    type(shen_wall_values), intent(inout) :: walls
    complex(dp), pointer :: values(:, :, :, :)  ! (kx, kz, lower or upper wall, field)
    if (.not. has_mean) return
    call walls%values(1, values)
    values(1, 1, :, :) = mean_wall_values(walls%time)
  end subroutine move_walls

  !> The step calls this on each block of the padded grid, while the block is in cache. The factors
  !> are u, curl u and grad c. A moving frame changes H by a gradient, and by the advection that its
  !> motion adds.
  subroutine products(points, factors, h)
    type(shen_points), intent(inout) :: points
    real(dp), intent(in) :: factors(:, :)
    real(dp), intent(out) :: h(:, :)
    real(dp) :: u(3), omega(3), shift, force
    integer :: i
    shift = frame_speed
    force = push
    do i = 1, points%count
      u = [factors(i, 1) - shift, factors(i, 2), factors(i, 3)]
      omega = factors(i, 4:6)
      h(i, 1) = u(2) * omega(3) - u(3) * omega(2) + force
      h(i, 2) = u(3) * omega(1) - u(1) * omega(3)
      h(i, 3) = u(1) * omega(2) - u(2) * omega(1)
    end do
    if (has_scalar) h(:, 4) = scalar_source - (factors(:, 1) - shift) * factors(:, 7) &
                              - factors(:, 2) * factors(:, 8) - factors(:, 3) * factors(:, 9)
    if (points%stage == 1) call raise_cfl_rate(factors, points%coordinates(y_axis))
  end subroutine products

  !> Few blocks raise the rate, and a test without roots or branches finds those.
  subroutine raise_cfl_rate(u, y)
    real(dp), intent(in) :: u(:, :), y(:)
    real(dp) :: room, rate
    integer :: i, below
    below = 0
    do i = 1, size(y)
      room = cfl_rate - rate_along_walls(i)
      if ((u(i, 2) * (ny / pi))**2 < room * abs(room) * (1 - y(i)**2)) below = below + 1
    end do
    if (below == size(y)) return
    do i = 1, size(y)
      rate = rate_along_walls(i) + abs(u(i, 2)) * (ny / pi) / sqrt(1 - y(i)**2)
      if (.not. rate <= cfl_rate) cfl_rate = merge(rate, huge(rate), rate < huge(rate))
    end do

  contains

    real(dp) function rate_along_walls(point)
      integer, intent(in) :: point
      rate_along_walls = abs(u(point, 1) - frame_speed) * (nx / lx) + abs(u(point, 3)) * (nz / lz)
    end function rate_along_walls

  end subroutine raise_cfl_rate

end module equations
