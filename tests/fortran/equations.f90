! Forms with names, eigenproblems, integrators and files.
module equation_routines
  use shen, only: shen_error_argument, shen_error_array, shen_stage
  use support, only: check, dp, fails, pi
  implicit none (type, external)
  private
  public :: couple

contains

  ! da/dt = rate a + b and db/dt = t in every mode, whose mass is 2 pi.
  subroutine couple(stage)
    type(shen_stage), intent(inout) :: stage
    complex(dp), pointer :: a(:), b(:), a_term(:), b_term(:)
    real(dp), pointer :: wrong(:), wrong_term(:)
    integer :: stat
    call stage%fields(1, a, a_term)
    call stage%fields(2, b, b_term)
    a_term = 2 * pi * b
    b_term = 2 * pi * stage%time

    call check(stage%equations == 2 .and. stage%index >= 1, "the stage")
    call stage%fields(1, wrong, wrong_term, stat)
    call fails(stat, shen_error_array, "type and rank")
    call stage%fields(3, a, a_term, stat)
    call fails(stat, shen_error_argument, "equation is 3; expected 1 to 2")
    if (.not. associated(stage%context)) return
    select type (code => stage%context)
    type is (integer)
      stage%stat = code
    end select
  end subroutine couple
end module equation_routines

program equations
  use equation_routines, only: couple
  use shen
  use support, only: check, comm, dp, fails, finish_test, mesh, my_rank, pi, ranks, scratch_name, &
      small, start_test
  implicit none (type, external)

  type(shen_space) :: w
  real(dp), allocatable :: x(:, :), y(:, :), bump(:, :), u(:, :)
  complex(dp), allocatable :: u_hat(:, :)

  call start_test()
  call w%create(comm, [shen_legendre(20, shen_boundary_dirichlet), shen_fourier_real(8)])
  allocate(x, source=sum(mesh(w, 1), 3))
  allocate(y, source=sum(mesh(w, 2), 3))
  allocate(bump, source=(1 - x**2) * cos(y))
  call w%allocate(shen_physical, u)
  call w%allocate(shen_spectral, u_hat)

  call names_reach_the_form()
  call the_direct_biharmonic_solver()
  call an_iteration_reports_and_follows_its_limits()
  call eigenvalues_are_known()
  call integrators_advance_several_equations()
  call files_keep_fields_and_attributes()
  call finish_test()

contains

  subroutine names_reach_the_form()
    character(80), parameter :: form = "INNER(phi, div(grad(t)) - 1.5d0*rate*mu*t)"
    type(shen_basis) :: wall
    type(shen_solver) :: solver
    type(shen_operator) :: operator
    type(shen_projector) :: projector
    complex(dp), allocatable :: f_hat(:, :)
    integer :: stat
    call wall%create_axis(w, 1)
    call solver%create(w, form, [shen_parameter("rate", 1)], &
        [shen_profile("mu", "x", 2 + wall%points())], test_names="phi", trial_names="t")
    call operator%create(w, w, "inner(v, div(grad(u)) - rate*(2 + x)*u)", &
        [shen_parameter("rate  ", 0.5)])
    call solver%set_parameter("rate", 2.0_dp)
    call operator%set_parameter("rate", 3)

    call w%allocate(shen_spectral, f_hat)
    call w%inner(-2 * cos(y) - (7 + 3 * x) * bump, f_hat)
    call solver%solve(f_hat, u_hat)
    call operator%apply(u_hat)
    call small(abs(u_hat - f_hat), 1e-12_dp, "the operator undoes the solver")

    call operator%destroy()
    call operator%create(w, w, "inner(v, div(grad(u)) - nu*u)", &
        profiles=[shen_profile("nu", "*", [1.0_dp], tolerance=1e-8_dp)])
    call operator%set_profile("nu", 6 + 3 * x)
    call solver%solve(f_hat, u_hat)
    call operator%apply(u_hat)
    call small(abs(u_hat - f_hat), 1e-12_dp, "a profile that is set on the grid")

    call solver%solve(u_hat)
    call projector%create(w, w, "a*Dx(u, y, 1)", [shen_parameter("a", (0.0_dp, 1.0_dp))])
    call projector%set_parameter("a", -1)
    call projector%apply(u_hat)
    call w%backward(u_hat, u)
    call small(u - (1 - x**2) * sin(y), 1e-13_dp, "the derivative of the solution")

    call solver%destroy()
    call operator%destroy()
    call projector%destroy()
    call solver%create(w, "inner(v, nu*u)", stat=stat)
    call fails(stat, shen_error_form, "column 10")
  end subroutine names_reach_the_form

  subroutine an_iteration_reports_and_follows_its_limits()
    type(shen_solver) :: solver
    integer :: method, iterations, stat
    real(dp) :: cost, residual
    call solver%create(w, "inner(v, div(grad(u)) - (2 + cos(y))*u)")
    call w%inner(-2 * cos(y) - (3 + cos(y)) * bump, u_hat)
    call solver%set_tolerance(0.0_dp, max_iterations=1)
    call solver%solve(u_hat, stat=stat)
    call fails(stat, shen_error_not_converged, "after 1 iterations")
    call solver%set_tolerance(1e-9_dp)
    call solver%solve(u_hat)
    call solver%info(method, cost, iterations, residual)
    call check(method == shen_method_iteration .and. iterations > 1 .and. cost > 0, "the method")
    call small(residual, 1e-9_dp, "the residual")
    call w%backward(u_hat, u)
    call small(u - bump, 1e-8_dp, "the solution of an iteration")
    call solver%destroy()
  end subroutine an_iteration_reports_and_follows_its_limits

  subroutine the_direct_biharmonic_solver()
    type(shen_space) :: plate
    type(shen_solver) :: solver
    call plate%create_derived(w, [shen_legendre(20, shen_boundary_clamped), shen_fourier_real(8)])
    call solver%create_biharmonic(plate, 1.0_dp, 2.0_dp, 3.0_dp)
    call plate%inner(24 + 2 * (12 * x**2 - 4) + 3 * (1 - x**2)**2, u_hat)
    call solver%solve(u_hat)
    call plate%backward(u_hat, u)
    call small(u - (1 - x**2)**2, 1e-13_dp, "biharmonic")
  end subroutine the_direct_biharmonic_solver

  ! With wavenumber k, -div(grad(u)) has the eigenvalues k^2 + (m pi/2)^2.
  subroutine eigenvalues_are_known()
    type(shen_eigenproblem) :: problem
    complex(dp) :: values(2), functions(20, 2), every(18)
    real(dp) :: tails(18)
    integer :: found
    call problem%create(w, "c*inner(grad(v), grad(u))", "inner(v, u)", [shen_parameter("c", 1)])
    call problem%set_parameter("c", -1)
    call problem%solve(shen_eigen_order_largest_real, values, functions, [0.5_dp], found)
    call check(all([found, problem%size()] == [2, 18]), "the number of eigenvalues")
    call small(abs(values + 0.25_dp + [1, 4] * pi**2 / 4), 1e-11_dp, "eigenvalues")
    call small(abs([functions(:2, :)] - [1, 0, 0, 1]), 1e-12_dp, "an even and an odd function")
    call problem%solve(shen_eigen_order_smallest_magnitude, values, wavenumbers=[0.0_dp])
    call small(abs(values(1) + pi**2 / 4), 1e-11_dp, "eigenvalues alone")
    call problem%solve_with(every, tolerance=1e-8_dp, tails=tails, wavenumbers=[0.0_dp], &
        found=found)
    call check(found >= 2 .and. found < 6 .and. all(tails <= 1e-8_dp), "only resolved functions")
    call small(abs(every(found) + found**2 * pi**2 / 4), 1e-11_dp, "the last resolved eigenvalue")
    call problem%destroy()
  end subroutine eigenvalues_are_known

  ! The scheme is exact for the cubic a = t^3/6. The states are interleaved rows of one array.
  subroutine integrators_advance_several_equations()
    type(shen_space) :: ring
    type(shen_integrator) :: integrator
    complex(dp), target :: q(2, 3)
    integer :: code, stat
    call ring%create_serial([shen_fourier(3)])
    call integrator%create(shen_scheme_rk4, [ &
        shen_equation(ring, "inner(v, u)", "rate*inner(v, u)", [shen_parameter("rate", 0)]), &
        shen_equation(ring, "inner(v, u)", "0")])
    q = 0
    code = 7
    call integrator%step(0.0_dp, 1.0_dp, couple, [shen_view(q(1, :)), shen_view(q(2, :))], code, &
        stat)
    call fails(stat, shen_error_callback, "7")
    call integrator%step(0.0_dp, 1.0_dp, couple, q(1, :), stat=stat)
    call fails(stat, shen_error_argument, "1 states for 2 equations")

    q = 0
    call integrator%step(0.0_dp, 3.0_dp, couple, [shen_view(q(1, :)), shen_view(q(2, 3:1:-1))])
    call small(abs(q - 4.5_dp), 1e-13_dp, "a cubic")
    call integrator%set_parameter("rate", (0.0_dp, 2.0_dp))
    call integrator%step_linear(1e-3_dp, [shen_view(q(1, :)), shen_view(q(2, :))])
    call small(abs(q(1, :) - 4.5_dp * exp((0.0_dp, 2e-3_dp))), 1e-13_dp, "a rotation")
    call integrator%destroy()
  end subroutine integrators_advance_several_equations

  subroutine files_keep_fields_and_attributes()
    type(shen_space) :: finer
    type(shen_file_info) :: info
    real(dp), allocatable :: fine(:, :)
    complex(dp), allocatable :: fine_hat(:, :)
    character(40) :: path
    integer :: stat
    path = scratch_name()
    call w%write(path, shen_physical, bump, xdmf=.true., field_names="bump")
    call w%read(path, shen_physical, u)
    call check(all(u == bump), "values come back")
    call remove(path(:index(path, ".")) // "xdmf")

    call w%forward(bump, u_hat)
    call w%write(path, shen_spectral, u_hat, &
        attributes=[shen_attribute("time", 0.1_dp), shen_attribute("sums", [1.0_dp, -1e300_dp])])
    call finer%create(comm, [shen_legendre(24, shen_boundary_dirichlet), shen_fourier_real(12)])
    call info%create(finer, path)
    call check(all([info%shape(), info%element()] == [20, 5, shen_complex_f64]), "shape and type")
    call check(all([info%attribute("time"), info%attribute("sums")] == [0.1_dp, 1.0_dp, &
        -1e300_dp]), &
        "attributes")
    call info%destroy()

    call finer%allocate(shen_physical, fine)
    call finer%allocate(shen_spectral, fine_hat)
    call finer%read(path, shen_spectral, fine_hat, stat=stat)
    call fails(stat, shen_error_file, trim(path))
    call finer%read(path, shen_spectral, fine_hat, resize=.true.)
    call finer%backward(fine_hat, fine)
    call small(fine - sum((1 - mesh(finer, 1)**2) * cos(mesh(finer, 2)), 3), 1e-14_dp, "resized")
    call remove(path)
  end subroutine files_keep_fields_and_attributes

  subroutine remove(path)
    character(*), intent(in) :: path
    integer :: unit
    if (my_rank /= ranks - 1) return
    open(newunit=unit, file=path, status="old", action="read")
    close(unit, status="delete")
  end subroutine remove
end program equations
