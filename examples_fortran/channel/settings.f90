!> The input of a run: defaults, then the case file, then flags. Lengths are in half-heights.
module settings
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use case_file, only: read_case_file
  use flags, only: define_flag, fail, flag_choice, flag_integer, flag_logical, flag_positive, &
                   flag_real, flag_text, read_command_line
  implicit none
  private
  public :: read_settings

  real(dp), parameter, public :: pi = acos(-1.0_dp)

  integer, protected, public :: nx, ny, nz, steps, progress_every, sample_every
  real(dp), protected, public :: lx, lz, nu, pressure_gradient, bulk, frame_speed, amplitude
  real(dp), protected, public :: largest_dt, cfl, t_end, max_seconds
  real(dp), protected, public :: average_from, snapshot_interval, checkpoint_interval
  real(dp), protected, public :: wall_speed, oscillation_speed, oscillation_period
  real(dp), protected, public :: prandtl, scalar_at_walls, scalar_source
  logical, protected, public :: constant_flux, dealias_y, has_scalar, walls_move
  character(:), allocatable, protected, public :: initial, restart, scheme, output

contains

  subroutine read_settings()
    call define_keys()
    call read_command_line("Direct simulation of plane channel flow. Every flag is also a key " // &
                           "of the case file, with _ for -.", read_case_file)
    nx = flag_integer("nx", least=4)
    ny = flag_integer("ny", least=8)
    nz = flag_integer("nz", least=1)
    lx = flag_positive("lx")
    lz = flag_positive("lz")
    dealias_y = flag_logical("dealias_y")
    nu = 1 / flag_positive("re")
    constant_flux = flag_choice("forcing", "pressure|flux") == "flux"
    pressure_gradient = -2 * nu
    if (flag_text("pressure_gradient") /= "") pressure_gradient = flag_real("pressure_gradient")
    bulk = flag_real("bulk")
    frame_speed = flag_real("frame_speed")
    wall_speed = flag_real("wall_speed")
    oscillation_speed = flag_real("oscillation_speed")
    oscillation_period = flag_positive("oscillation_period")
    walls_move = wall_speed /= 0 .or. oscillation_speed /= 0
    prandtl = flag_real("prandtl", least=0)
    has_scalar = prandtl > 0
    scalar_at_walls = flag_real("scalar_at_walls")
    scalar_source = flag_real("scalar_source")
    if (scalar_source /= 0 .and. .not. has_scalar) call fail("scalar_source needs prandtl above 0")
    initial = flag_choice("initial", "waves|rolls|orr_sommerfeld|noise")
    amplitude = flag_real("amplitude")
    restart = flag_text("restart")
    scheme = flag_choice("scheme", "low_storage|third_order")
    largest_dt = flag_positive("dt")
    cfl = flag_real("cfl", least=0)
    t_end = flag_real("t_end", least=0)
    steps = flag_integer("steps", least=0)
    max_seconds = flag_real("max_seconds", least=0)
    output = flag_text("output")
    progress_every = flag_integer("progress_every", least=1)
    average_from = flag_real("average_from", least=0)
    sample_every = flag_integer("sample_every", least=1)
    snapshot_interval = flag_real("snapshot_interval", least=0)
    checkpoint_interval = flag_real("checkpoint_interval", least=0)
    if (output == "" .and. max(snapshot_interval, checkpoint_interval) > 0) then
      call fail("snapshot_interval and checkpoint_interval need output, the start of file names")
    end if
  end subroutine read_settings

  subroutine define_keys()
    call define_flag("nx", "16", "streamwise points")
    call define_flag("ny", "32", "wall-normal points")
    call define_flag("nz", "16", "spanwise points")
    call define_flag("lx", "6.283185307179586", "streamwise period")
    call define_flag("lz", "3.141592653589793", "spanwise period")
    call define_flag("dealias_y", "false", "pad the wall-normal axis too")
    call define_flag("re", "100", "1/viscosity")
    call define_flag("forcing", "pressure", "what is held constant: pressure (gradient) or flux")
    call define_flag("pressure_gradient", "", "dp/dx of forcing = pressure (default: -2/re)")
    call define_flag("bulk", "0.6666666666666666", "bulk velocity at the start, or throughout")
    call define_flag("frame_speed", "0", "the grid moves downstream at this speed")
    call define_flag("wall_speed", "0", "u of the upper wall; the lower one has the opposite")
    call define_flag("oscillation_speed", "0", "largest w of both walls, which move as a sine")
    call define_flag("oscillation_period", "1", "period of that sine")
    call define_flag("prandtl", "0", "viscosity over a passive scalar's diffusivity; 0 for none")
    call define_flag("scalar_at_walls", "1", "scalar at the upper wall; the lower has the opposite")
    call define_flag("scalar_source", "0", "uniform source of the scalar")
    call define_flag("initial", "waves", "disturbance: waves, rolls, orr_sommerfeld or noise")
    call define_flag("amplitude", "0.1", "size of the disturbance")
    call define_flag("restart", "", "checkpoint to continue from, of any grid")
    call define_flag("scheme", "low_storage", "IMEX Runge-Kutta scheme: low_storage or third_order")
    call define_flag("dt", "0.005", "time step, or its upper limit if cfl is set")
    call define_flag("cfl", "0", "CFL number to hold; 0 for a fixed step")
    call define_flag("t_end", "1", "time to stop at")
    call define_flag("steps", "0", "stop after so many steps; 0 for no limit")
    call define_flag("max_seconds", "0", "stop after so much wall time; 0 for no limit")
    call define_flag("output", "", "start of the names of all files; without it none is written")
    call define_flag("progress_every", "100", "steps between progress lines")
    call define_flag("average_from", "0", "time at which the averages begin")
    call define_flag("sample_every", "10", "steps between samples for the averages")
    call define_flag("snapshot_interval", "0", "time between velocity snapshots; 0 for none")
    call define_flag("checkpoint_interval", "0", "time between checkpoints; 0 for the end only")
  end subroutine define_keys

end module settings
