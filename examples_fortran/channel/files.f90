!> Checkpoints, snapshots and profiles. The library replaces a .npy file atomically.
module files
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use mpi_f08, only: mpi_bcast, mpi_comm_world, mpi_integer
  use shen
  use equations, only: cfl_rate, measure_cfl_rate
  use flags, only: fail, is_root, say
  use flow, only: find_velocity, state, states, step, t, vectors, work
  use settings, only: average_from, frame_speed, lx, lz, nu, nx, ny, nz, output, restart
  use statistics, only: sums, write_profiles
  implicit none
  private
  public :: check_output, write_checkpoint, read_checkpoint, write_snapshot

  real(dp), parameter :: checkpoint_format = 1

contains

  !> Finds a missing folder before the run, and not after it.
  subroutine check_output()
    integer :: unit, status
    status = 0
    if (is_root()) then
      open (newunit=unit, file=output // ".probe", action="write", iostat=status)
      if (status == 0) close (unit, status="delete")
    end if
    call stop_unless_written(status, output // ".*; does its folder exist?")
  end subroutine check_output

  subroutine stop_unless_written(status, path)
    integer, intent(inout) :: status  ! rank 0's
    character(*), intent(in) :: path
    call mpi_bcast(status, 1, mpi_integer, 0, mpi_comm_world)
    if (status /= 0) call fail("cannot write " // path)
  end subroutine stop_unless_written

  subroutine stop_unless_ok(status)
    integer, intent(in) :: status
    if (status /= shen_ok) call fail(shen_error_message())
  end subroutine stop_unless_ok

  !> What the sums and the CFL rate depend on. A restart that changes any of it drops them.
  function conditions()
    real(dp) :: conditions(6)
    conditions = [real([nx, ny, nz], dp), nu, frame_speed, average_from]
  end function conditions

  subroutine write_checkpoint()
    integer :: unit, status
    call states%write(output // ".checkpoint.npy", shen_spectral, state, stat=status, attributes=[ &
      shen_attribute("channel_format", checkpoint_format), shen_attribute("time", t), &
      shen_attribute("step", real(step, dp)), shen_attribute("box", [lx, lz]), &
      shen_attribute("conditions", conditions()), shen_attribute("cfl_rate", cfl_rate), &
      shen_attribute("sums", reshape(sums, [size(sums)]))])
    call stop_unless_ok(status)

    if (all(sums == 0)) return
    if (is_root()) then
      open (newunit=unit, file=output // ".profiles.txt", action="write", status="replace", &
            iostat=status)
      if (status == 0) call write_profiles(unit, status)
      if (status == 0) close (unit, iostat=status)
    end if
    call stop_unless_written(status, output // ".profiles.txt")
  end subroutine write_checkpoint

  subroutine read_checkpoint()
    type(shen_file_info) :: file
    integer :: status
    call file%create(states, restart, stat=status)
    call stop_unless_ok(status)
    if (any(saved("channel_format", 1) /= checkpoint_format)) then
      call fail(restart // " has a newer format than this program reads")
    end if
    if (any(saved("box", 2) /= [lx, lz])) call fail(restart // " is of a box with another lx or lz")
    call states%read(restart, shen_spectral, state, resize=.true., stat=status)
    call stop_unless_ok(status)
    t = sum(saved("time", 1))
    step = nint(sum(saved("step", 1)))
    if (all(saved("conditions", size(conditions())) == conditions())) then
      cfl_rate = sum(saved("cfl_rate", 1))
      sums = reshape(saved("sums", size(sums)), shape(sums))
    else
      call say("The grid, re, frame_speed or average_from has changed: the averages begin anew.")
      call measure_cfl_rate()
    end if
    call file%destroy()

  contains

    function saved(name, count) result(values)
      character(*), intent(in) :: name
      integer, intent(in) :: count
      real(dp), allocatable :: values(:)
      integer :: missing
      values = file%attribute(name, stat=missing)
      if (missing /= shen_ok .or. size(values) /= count) then
        call fail(restart // " is not a checkpoint of this program: it lacks " // name)
      end if
    end function saved

  end subroutine read_checkpoint

  subroutine write_snapshot()
    real(dp), allocatable :: velocity(:, :, :, :)
    character(16) :: suffix
    integer :: status
    call find_velocity(state(:, :, :, 1), state(:, :, :, 2))
    call vectors%allocate(shen_physical, velocity)
    call vectors%backward(work(:, :, :, 1:3), velocity)
    write (suffix, "(a, i0.8, a)") ".", step, ".npy"
    call vectors%write(output // trim(suffix), shen_physical, velocity, xdmf=.true., &
                       field_names="u,v,w", attributes=[shen_attribute("time", t)], stat=status)
    call stop_unless_ok(status)
  end subroutine write_snapshot

end module files
