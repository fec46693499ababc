!> The equations of Kim, Moin and Moser (1987), and a time step. With H = u x curl u,
!>
!>     d(lap v)/dt = nu lap lap v - (curl curl H)_y,    v = dv/dy = 0 on the walls,
!>     dg/dt       = nu lap g     + (curl H)_y,         g = 0 on the walls,
!>     d(U + iW)/dt = nu lap (U + iW) + <H_x + i H_z> - dp/dx.
module equations
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use mpi_f08, only: mpi_allreduce, mpi_comm_world, mpi_double_precision, mpi_max
  use shen
  use flow, only: clamped, dirichlet, find_velocity, has_mean, i_unit, plain, set_bulk_velocity, &
                  state, step, t, vectors, wall_stress, work, y_axis
  use settings, only: bulk, constant_flux, dealias_y, frame_speed, lx, lz, nu, nx, ny, nz, pi, &
                      pressure_gradient, scheme
  implicit none
  private
  public :: create_equations, advance, measure_cfl_rate

  !> The largest |u|/dx + |v|/dy + |w|/dz when the last step began; huge if that is not a number.
  real(dp), public :: cfl_rate = 0

  type(shen_space) :: padded
  type(shen_integrator) :: integrator
  type(shen_projector) :: curl
  type(shen_operator) :: v_term, g_term
  type(shen_matrix) :: mean_term
  logical :: measuring

contains

  subroutine create_equations()
    type(shen_padding) :: padding(3)
    type(shen_parameter) :: viscosity(1)
    type(shen_equation) :: both(2)
    type(shen_basis) :: dirichlet_y, plain_y

    padding = shen_padding(shen_padding_factor, 1.5_dp)
    if (.not. dealias_y) padding(y_axis) = shen_padding(shen_padding_none, 0)
    call padded%create_padded(plain, padding)

    viscosity = shen_parameter("nu", nu)
    both(1) = shen_equation(clamped, "inner(v, div(grad(u)))", &
                            "nu*inner(v, div(grad(div(grad(u)))))", viscosity)
    both(2) = shen_equation(dirichlet, "inner(v, u)", "nu*inner(v, div(grad(u)))", viscosity)
    call integrator%create(merge(shen_scheme_low_storage_imex, shen_scheme_imex3, &
                                 scheme == "low_storage"), both)
    call curl%create(vectors, vectors, "curl(u)")
    call v_term%create(clamped, vectors, "-inner(v, curl(curl(u)).y)")
    call g_term%create(dirichlet, vectors, "inner(v, curl(u).y)")
    call dirichlet_y%create_axis(dirichlet, y_axis)
    call plain_y%create_axis(plain, y_axis)
    call mean_term%create(dirichlet_y, plain_y, "area*inner(v, u)", &
                          parameters=[shen_parameter("area", lx * lz)])
  end subroutine create_equations

  subroutine advance(dt)
    real(dp), intent(in) :: dt
    measuring = .true.
    call integrator%step(t, dt, nonlinear_terms, &
                         [shen_view(state(:, :, :, 1)), shen_view(state(:, :, :, 2))])
    ! The forcing balances the wall stress, so this removes only the error of the step.
    if (constant_flux) call set_bulk_velocity(bulk)
    t = t + dt
    step = step + 1
  end subroutine advance

  subroutine measure_cfl_rate()
    measuring = .true.
    call find_h(state(:, :, :, 1), state(:, :, :, 2))
  end subroutine measure_cfl_rate

  !> The integrator calls this at each stage.
  subroutine nonlinear_terms(stage)
    type(shen_stage), intent(inout) :: stage
    complex(dp), pointer :: v(:, :, :), g(:, :, :), for_v(:, :, :), for_g(:, :, :)
    complex(dp) :: mean(ny)

    call stage%fields(1, v, for_v)
    call stage%fields(2, g, for_g)
    call find_h(v, g)
    call v_term%apply(work(:, :, :, 1:3), for_v)
    call g_term%apply(work(:, :, :, 1:3), for_g)
    if (has_mean) then
      mean = real(work(1, 1, :, 1)) + i_unit * real(work(1, 1, :, 3))
      mean(1) = mean(1) + merge(wall_stress(g), -pressure_gradient, constant_flux)
      call mean_term%multiply(1, mean, for_g(1, 1, :))
    end if
  end subroutine nonlinear_terms

  !> Puts H into the first three fields of work.
  subroutine find_h(v, g)
    complex(dp), intent(in) :: v(:, :, :), g(:, :, :)
    if (measuring) cfl_rate = 0
    call find_velocity(v, g)
    call curl%apply(work(:, :, :, 1:3), work(:, :, :, 4:6))
    call padded%product_f64(padded, shen_projection_forward, cross_product, work, &
                            work(:, :, :, 1:3))
    if (measuring) then
      call mpi_allreduce((cfl_rate), cfl_rate, 1, mpi_double_precision, mpi_max, mpi_comm_world)
    end if
    measuring = .false.
  end subroutine find_h

  !> The product calls this on each block of the padded grid, while the block is in cache.
  !> A moving frame changes H by a gradient, and by the advection that its motion adds.
  subroutine cross_product(points, fields, h)
    type(shen_points), intent(inout) :: points
    real(dp), intent(in) :: fields(:, :)
    real(dp), intent(out) :: h(:, :)
    real(dp) :: u(3), omega(3), shift
    integer :: i
    shift = frame_speed
    do i = 1, points%count
      u = [fields(i, 1) - shift, fields(i, 2), fields(i, 3)]
      omega = fields(i, 4:6)
      h(i, 1) = u(2) * omega(3) - u(3) * omega(2)
      h(i, 2) = u(3) * omega(1) - u(1) * omega(3)
      h(i, 3) = u(1) * omega(2) - u(2) * omega(1)
    end do
    if (measuring) call raise_cfl_rate(fields, points%coordinates(y_axis))
  end subroutine cross_product

  subroutine raise_cfl_rate(u, y)
    real(dp), intent(in) :: u(:, :), y(:)
    real(dp) :: rates(size(y))
    rates = abs(u(:, 1) - frame_speed) * (nx / lx) + abs(u(:, 3)) * (nz / lz) &
            + abs(u(:, 2)) * (ny / pi) / sqrt(1 - y**2)
    if (all(rates <= cfl_rate)) return
    cfl_rate = merge(maxval(rates), huge(y), all(rates < huge(y)))
  end subroutine raise_cfl_rate

end module equations
