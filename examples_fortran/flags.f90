!> What the example programs share: flags, printed results and stopping with a message.
!>
!> A program defines each flag with its default, reads the command line, and then asks for values.
!> In a name, case does not count and `-` equals `_`.
module flags
  use, intrinsic :: iso_c_binding, only: c_int
  use, intrinsic :: iso_fortran_env, only: dp => real64, error_unit, output_unit
  use mpi_f08, only: mpi_allreduce, mpi_comm_rank, mpi_comm_world, mpi_double_precision, &
                     mpi_finalize, mpi_max
  implicit none
  private
  public :: define_flag, set_flag, is_flag, read_command_line, argument, lower
  public :: flag_text, flag_real, flag_positive, flag_integer, flag_sizes, flag_choice, flag_logical
  public :: is_root, say, report, report_largest, fail

  type :: flag
    character(:), allocatable :: name, value, help
  end type flag

  ! `stop 1` would print a line on every rank, and not all compilers know `quiet=`.
  interface
    subroutine exit_quietly(status) bind(C, name="exit")
      import
      implicit none
      integer(c_int), intent(in), value :: status
    end subroutine exit_quietly
  end interface

  type(flag) :: table(64)
  integer :: defined = 0

contains

  logical function is_root()
    integer :: rank
    call mpi_comm_rank(mpi_comm_world, rank)
    is_root = rank == 0
  end function is_root

  !> Prints a line on rank 0.
  subroutine say(line)
    character(*), intent(in) :: line
    if (.not. is_root()) return
    print "(a)", trim(line)
    flush (output_unit)
  end subroutine say

  !> Prints `key = value` on rank 0.
  subroutine report(key, value)
    character(*), intent(in) :: key
    real(dp), intent(in) :: value
    character(24) :: digits
    write (digits, "(es24.15e3)") value
    call say(key // " = " // adjustl(digits))
  end subroutine report

  !> Reports the largest magnitude on any rank. NaN counts as huge, so that it cannot hide.
  subroutine report_largest(key, values)
    character(*), intent(in) :: key
    real(dp), intent(in) :: values(:, :, :)
    real(dp) :: here, anywhere
    here = huge(here)
    if (all(abs(values) < huge(here))) here = maxval(abs(values))
    call mpi_allreduce(here, anywhere, 1, mpi_double_precision, mpi_max, mpi_comm_world)
    call report(key, anywhere)
  end subroutine report_largest

  !> Stops the job with a message. All ranks call it.
  subroutine fail(message)
    character(*), intent(in) :: message
    character(:), allocatable :: path
    path = argument(0)
    if (is_root()) write (error_unit, "(3a)") path(scan(path, "/", .true.) + 1:), ": ", message
    call mpi_finalize()
    flush (error_unit)
    call exit_quietly(1_c_int)
  end subroutine fail

  function argument(position)
    integer, intent(in) :: position
    character(:), allocatable :: argument
    integer :: length
    call get_command_argument(position, length=length)
    allocate (character(length) :: argument)
    if (length > 0) call get_command_argument(position, argument)
  end function argument

  pure function lower(text)
    character(*), intent(in) :: text
    character(len(text)) :: lower
    integer :: i
    lower = text
    do i = 1, len(text)
      if (lge(text(i:i), "A") .and. lle(text(i:i), "Z")) lower(i:i) = achar(iachar(text(i:i)) + 32)
    end do
  end function lower

  pure function dashed(name)
    character(*), intent(in) :: name
    character(len(name)) :: dashed
    integer :: i
    dashed = lower(name)
    do i = 1, len(name)
      if (name(i:i) == "_") dashed(i:i) = "-"
    end do
  end function dashed

  subroutine define_flag(name, default, help)
    character(*), intent(in) :: name, default, help
    defined = defined + 1
    table(defined)%name = dashed(name)
    table(defined)%value = default
    table(defined)%help = help
  end subroutine define_flag

  logical function is_flag(name)
    character(*), intent(in) :: name
    integer :: i
    is_flag = any([(table(i)%name == dashed(name), i=1, defined)])
  end function is_flag

  integer function position_of(name) result(i)
    character(*), intent(in) :: name
    do i = 1, defined
      if (table(i)%name == dashed(name)) return
    end do
    call fail("unknown flag --" // name // "; --help lists the flags")
  end function position_of

  subroutine set_flag(name, value)
    character(*), intent(in) :: name, value
    integer :: i
    i = position_of(name)
    table(i)%value = value
  end subroutine set_flag

  !> Reads `--name value` and `--name=value`, and answers --help. If `read_file` is given, the first
  !> argument may be a file, which is read before the flags.
  subroutine read_command_line(summary, read_file)
    character(*), intent(in) :: summary
    interface
      subroutine read_file(path)
        implicit none
        character(*), intent(in) :: path
      end subroutine read_file
    end interface
    optional :: read_file
    character(:), allocatable :: word
    integer :: i, equals

    do i = 1, command_argument_count()
      word = argument(i)
      if (word == "--help" .or. word == "-h") call help(summary, present(read_file))
    end do
    i = 1
    do while (i <= command_argument_count())
      word = argument(i)
      equals = index(word, "=")
      if (index(word, "--") /= 1) then
        if (i > 1 .or. .not. present(read_file)) call fail("expected a flag, but got " // word)
        call read_file(word)
      else if (equals > 0) then
        call set_flag(word(3:equals - 1), word(equals + 1:))
      else
        i = i + 1
        call set_flag(word(3:), argument(i))
        if (i > command_argument_count()) call fail(word // " needs a value")
      end if
      i = i + 1
    end do
  end subroutine read_command_line

  subroutine help(summary, takes_file)
    character(*), intent(in) :: summary
    logical, intent(in) :: takes_file
    character(:), allocatable :: usage, line
    integer :: i, width
    usage = "Usage: " // argument(0)
    if (takes_file) usage = usage // " [CASE.nml]"
    call say(summary // new_line("a") // new_line("a") // usage // " [--flag value]...")
    width = maxval([(len(table(i)%name), i=1, defined)]) + 2
    do i = 1, defined
      line = "  --" // table(i)%name // repeat(" ", width - len(table(i)%name)) // table(i)%help
      if (table(i)%value /= "") line = line // " (default: " // table(i)%value // ")"
      call say(line)
    end do
    call mpi_finalize()
    stop
  end subroutine help

  function flag_text(name)
    character(*), intent(in) :: name
    character(:), allocatable :: flag_text
    integer :: i
    i = position_of(name)
    flag_text = table(i)%value
  end function flag_text

  subroutine refuse(name, expected)
    character(*), intent(in) :: name, expected
    call fail(name // " is '" // flag_text(name) // "'; expected " // expected)
  end subroutine refuse

  real(dp) function flag_real(name, least) result(value)
    character(*), intent(in) :: name
    integer, intent(in), optional :: least
    character(:), allocatable :: text
    character(40) :: expected
    integer :: status, i
    text = lower(flag_text(name))
    read (text, *, iostat=status) value
    if (status /= 0 .or. verify(text, "0123456789+-.ed") /= 0) call refuse(name, "a number")
    do i = 2, len(text)  ! Fortran would read 1-2 as 1e-2
      if (scan(text(i:i), "+-") == 1 .and. scan(text(i - 1:i - 1), "ed") == 0) then
        call refuse(name, "a number")
      end if
    end do
    if (abs(value) > huge(value)) call refuse(name, "a finite number")
    if (.not. present(least)) return
    write (expected, "(a, i0)") "a number of at least ", least
    if (value < least) call refuse(name, trim(expected))
  end function flag_real

  real(dp) function flag_positive(name) result(value)
    character(*), intent(in) :: name
    value = flag_real(name)
    if (value <= 0) call refuse(name, "a positive number")
  end function flag_positive

  integer function flag_integer(name, least) result(value)
    character(*), intent(in) :: name
    integer, intent(in) :: least
    character(:), allocatable :: text
    character(40) :: expected
    integer :: status
    text = flag_text(name)
    write (expected, "(a, i0)") "an integer of at least ", least
    read (text, *, iostat=status) value
    if (status /= 0 .or. verify(text, "0123456789+-") /= 0) call refuse(name, trim(expected))
    if (value < least) call refuse(name, trim(expected))
  end function flag_integer

  !> Three sizes with commas between them.
  function flag_sizes(name) result(sizes)
    character(*), intent(in) :: name
    integer :: sizes(3), status, i
    character(:), allocatable :: text
    text = flag_text(name)
    sizes = 0
    read (text, *, iostat=status) sizes
    if (status /= 0 .or. any(sizes < 1) .or. verify(text, "0123456789,") /= 0 &
        .or. count([(text(i:i) == ",", i=1, len(text))]) /= 2) then
      call refuse(name, "3 positive sizes, with commas")
    end if
  end function flag_sizes

  !> The value, which must be one of `choices`, such as "gauss|lobatto".
  function flag_choice(name, choices) result(choice)
    character(*), intent(in) :: name, choices
    character(:), allocatable :: choice
    choice = trim(lower(flag_text(name)))
    if (index("|" // choices // "|", "|" // choice // "|") == 0 .or. index(choice, "|") > 0) then
      call refuse(name, choices)
    end if
  end function flag_choice

  logical function flag_logical(name)
    character(*), intent(in) :: name
    flag_logical = scan(flag_choice(name, "true|false|.true.|.false.|t|f|.t.|.f."), "t") > 0
  end function flag_logical

end module flags
