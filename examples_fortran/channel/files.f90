!> Checkpoints, snapshots and profiles. The library replaces a .npy file atomically.
module files
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use mpi_f08, only: mpi_bcast, mpi_comm_world, mpi_integer
  use shen
  use equations, only: cfl_rate, measure_cfl_rate
  use flags, only: fail, is_root, say
  use flow, only: create_state_space, fields, find_velocity, has_mean, mean_wall_values, plain, &
                  state, states, step, t, vectors, work
  use settings, only: average_from, frame_speed, has_scalar, lx, lz, nu, nx, ny, nz, &
                      oscillation_period, oscillation_speed, output, prandtl, restart, &
                      scalar_at_walls, scalar_source, wall_speed, walls_move
  use statistics, only: sums, write_profiles
  implicit none
  private
  public :: check_output, write_checkpoint, read_checkpoint, write_snapshot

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

  !> The same for the walls and the scalar, with zeros for what a run does not have.
  function further_conditions() result(further)
    real(dp) :: further(6)
    further = 0
    further(1) = wall_speed
    if (oscillation_speed /= 0) further(2:3) = [oscillation_speed, oscillation_period]
    if (has_scalar) further(4:) = [prandtl, scalar_at_walls, scalar_source]
  end function further_conditions

  !> Format 1 has v and g. Format 2 adds wall values, the further conditions and perhaps a scalar,
  !> and is written only by runs that need it.
  subroutine write_checkpoint()
    type(shen_space) :: space
    type(shen_attribute) :: facts(8)
    integer :: unit, status, version
    version = merge(2, 1, walls_move .or. has_scalar)
    facts = [ &
      shen_attribute("channel_format", real(version, dp)), shen_attribute("time", t), &
      shen_attribute("step", real(step, dp)), shen_attribute("box", [lx, lz]), &
      shen_attribute("conditions", conditions()), shen_attribute("cfl_rate", cfl_rate), &
      shen_attribute("sums", reshape(sums, [size(sums)])), &
      shen_attribute("further_conditions", further_conditions())]
    call create_state_space(space, fields, version == 2)
    call space%write(output // ".checkpoint.npy", shen_spectral, state, stat=status, &
                     attributes=facts(:merge(8, 7, version == 2)))
    call space%destroy()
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
    type(shen_space) :: space
    real(dp) :: version, further(6)
    integer :: status, saved_fields
    call file%create(states, restart, stat=status)
    call stop_unless_ok(status)
    version = sum(saved("channel_format", 1))
    if (all(version /= [1, 2])) call fail(restart // " has a newer format than this program reads")
    if (any(saved("box", 2) /= [lx, lz])) call fail(restart // " is of a box with another lx or lz")
    further = 0
    if (version == 2) further = saved("further_conditions", size(further))
    saved_fields = merge(3, 2, further(4) > 0)
    if (saved_fields > fields) call fail(restart // " has a scalar; set prandtl to continue it")
    t = sum(saved("time", 1))
    step = nint(sum(saved("step", 1)))

    ! A scalar that the file lacks starts as a straight line.
    if (has_mean) state(1, 1, ny - 1:, :) = mean_wall_values(t)
    call create_state_space(space, saved_fields, version == 2)
    call space%read(restart, shen_spectral, state(:, :, :, :saved_fields), resize=.true., &
                    stat=status)
    call space%destroy()
    call stop_unless_ok(status)
    if (any(further /= further_conditions())) call set_new_walls()
    if (all([saved("conditions", 6), further] == [conditions(), further_conditions()])) then
      cfl_rate = sum(saved("cfl_rate", 1))
      sums = reshape(saved("sums", size(sums)), shape(sums))
    else
      call say("The grid, re, frame_speed, average_from, the walls or the scalar has changed: " // &
               "the averages begin anew.")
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

  !> Gives the walls their values at once, and keeps the flow between them.
  subroutine set_new_walls()
    complex(dp) :: walls(size(state, 1), size(state, 2), 2, fields)
    walls = 0
    if (has_mean) walls(1, 1, :, :) = mean_wall_values(t)
    call states%set_walls(walls, state)
  end subroutine set_new_walls

  subroutine write_snapshot()
    real(dp), allocatable :: values(:, :, :, :)
    type(shen_space) :: parts(2), space
    character(16) :: suffix
    integer :: status
    call find_velocity()
    parts = [vectors, plain]
    call space%create_mixed(parts(:fields - 1))
    call space%allocate(shen_physical, values)
    call space%backward(work, values)
    write (suffix, "(a, i0.8, a)") ".", step, ".npy"
    call space%write(output // trim(suffix), shen_physical, values, xdmf=.true., stat=status, &
                     field_names=merge("u,v,w,c", "u,v,w  ", has_scalar), &
                     attributes=[shen_attribute("time", t)])
    call space%destroy()
    call stop_unless_ok(status)
  end subroutine write_snapshot

end module files
