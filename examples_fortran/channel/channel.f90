!> Direct simulation of incompressible flow between walls at y = -1 and 1, periodic in x and z.
!> docs/channel.md describes the input and the files; equations.f90 has the method.
program channel
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use mpi_f08, only: mpi_bcast, mpi_comm_world, mpi_finalize, mpi_init, mpi_logical, mpi_wtime
  use equations, only: advance, cfl_rate, create_equations, measure_cfl_rate
  use files, only: check_output, read_checkpoint, write_checkpoint, write_snapshot
  use flags, only: fail, report, say
  use flow, only: create_flow, step, t
  use initial_flow, only: set_initial_flow
  use settings, only: average_from, cfl, checkpoint_interval, initial, largest_dt, max_seconds, &
                      output, progress_every, read_settings, restart, sample_every, &
                      snapshot_interval, steps, t_end
  use statistics, only: create_statistics, mean_squares, re_tau, report_means, sample
  implicit none

  real(dp), parameter :: slack = 1e-6_dp  ! of a step: times this close count as equal
  real(dp) :: dt, first_t, began, stepping, first_squares(4), squares(4)
  integer :: first_step

  call mpi_init()
  call read_settings()
  if (output /= "") call check_output()
  call create_flow()
  call create_equations()
  call create_statistics()
  if (restart == "") then
    call set_initial_flow()
    call measure_cfl_rate()
  else
    call read_checkpoint()
  end if

  first_t = t
  first_step = step
  first_squares = mean_squares()
  began = mpi_wtime()
  stepping = 0
  do
    dt = largest_dt
    if (cfl > 0 .and. cfl_rate * dt > cfl) dt = cfl / cfl_rate
    if (finished()) exit
    if (t + dt * (1 - slack) > t_end) dt = t_end - t

    stepping = stepping - mpi_wtime()
    call advance(dt)
    stepping = stepping + mpi_wtime()
    if (cfl_rate * dt > 100) call blow_up()

    if (t > average_from .and. mod(step, sample_every) == 0) call sample(dt)
    if (mod(step, progress_every) == 0) call show_progress()
    if (due(snapshot_interval)) call write_snapshot()
    if (due(checkpoint_interval)) call save()
  end do
  if (output /= "") call save()

  squares = sound_mean_squares()
  call report("t", t)
  call report_means(squares)
  if (initial == "orr_sommerfeld" .and. t > first_t .and. first_squares(2) > 0) then
    call report("growth_rate", log(squares(2) / first_squares(2)) / (2 * (t - first_t)))
  end if
  call report("seconds_per_step", stepping / max(step - first_step, 1))
  call mpi_finalize()

contains

  logical function finished()
    finished = t + slack * dt >= t_end .or. (steps > 0 .and. step - first_step >= steps)
    if (finished .or. max_seconds == 0) return
    finished = mpi_wtime() - began > max_seconds
    call mpi_bcast(finished, 1, mpi_logical, 0, mpi_comm_world)  ! the ranks' clocks differ
  end function finished

  !> Whether the last step reached a multiple of the interval.
  logical function due(interval)
    real(dp), intent(in) :: interval
    due = interval > 0
    if (due) due = modulo(t + slack * dt, interval) < dt
  end function due

  subroutine show_progress()
    character(120) :: line
    real(dp) :: left
    integer :: seconds
    left = (t_end - t) / (t - first_t)
    if (steps > 0) left = min(left, real(steps, dp) / (step - first_step) - 1)
    left = left * (mpi_wtime() - began)
    if (max_seconds > 0) left = min(left, max_seconds - (mpi_wtime() - began))
    seconds = nint(min(max(left, 0.0_dp), 1e9_dp))
    write (line, "(a, i8, a, f11.4, a, es9.2, a, f6.3, a, f8.2, a, i0, 2(':', i2.2), a)") &
      "step", step, "   t", t, "   dt", dt, "   CFL", cfl_rate * dt, "   Re_tau", re_tau(), &
      "   ", seconds / 3600, mod(seconds / 60, 60), mod(seconds, 60), " left"
    call say(line)
  end subroutine show_progress

  !> A flow that has blown up must not replace a good checkpoint.
  subroutine save()
    squares = sound_mean_squares()
    call write_checkpoint()
  end subroutine save

  function sound_mean_squares() result(sound)
    real(dp) :: sound(4)
    sound = mean_squares()
    if (.not. sum(sound(:3)) < 1e6_dp * (1 + sum(first_squares(:3)))) call blow_up()
    if (.not. sound(4) < sqrt(huge(t))) call blow_up()
  end function sound_mean_squares

  subroutine blow_up()
    character(80) :: when
    write (when, "(a, i0, a, es10.4)") "step ", step, ", t = ", t
    call fail("the solution blew up at " // trim(when) // ". Lower dt or cfl, or refine the grid.")
  end subroutine blow_up

end program channel
