!> Statuses
!>
!> A failure leaves a message for its thread. A refused call leaves its outputs untouched, and a
!> function that fails gives 0 or an empty array.
module shen_errors
  use, intrinsic :: iso_c_binding, only: c_int32_t, c_int64_t, c_null_ptr
  use, intrinsic :: iso_fortran_env, only: error_unit
  use shen_abi, only: c_error_message => shen_error_message, c_simd_level => shen_simd_level, &
      c_version => shen_version, c_refuse => shen_refuse_next_call, shen_basis_destroy
  use shen_constants, only: shen_error_argument, shen_ok
  use shen_values, only: c_text, copy_text, i32
  implicit none
  private
  public :: shen_error_message, shen_version, shen_simd_level, shen_refuse_next_call
  public :: finish, refuse, refuse_again, check_size, fail

  ! gfortran takes a procedure that has the name of a C function for that function.
  interface shen_error_message
    module procedure latest_message
  end interface shen_error_message

  interface shen_version
    module procedure library_version
  end interface shen_version

  interface shen_simd_level
    module procedure level_in_use
  end interface shen_simd_level

  interface shen_refuse_next_call
    module procedure refuse
  end interface shen_refuse_next_call

contains

  !> shen_error_message: The message of this thread's latest failure, or an empty string.
  recursive function latest_message() result(message)
    character(:), allocatable :: message
    call copy_message(message)
  end function latest_message

  ! The library's message, with its indices counted from 1, as the caller wrote them.
  recursive subroutine copy_message(message)
    character(:), allocatable, intent(out) :: message
    character(*), parameter :: from_0 = " (counting from 0)", from_1 = " (counting from 1)"
    character(:), allocatable :: rest
    integer :: mark, first
    call copy_text(c_error_message(), rest)
    message = ""
    do
      mark = index(rest, from_0)
      if (mark <= 1) exit
      first = verify(rest(:mark - 1), "-0123456789", back=.true.) + 1
      if (rest(mark - 1:mark - 1) == "]") first = max(index(rest(:mark), "[", back=.true.), 1)
      message = message // rest(:first - 1)
      call append_plus_one(message, rest(first:mark - 1))
      message = message // merge(from_1, from_0, first < mark)
      rest = rest(mark + len(from_0):)
    end do
    message = message // rest
  end subroutine copy_message

  ! Appends `text` to `message`, with 1 added to each of its numbers.
  recursive subroutine append_plus_one(message, text)
    character(:), allocatable, intent(inout) :: message
    character(*), intent(in) :: text
    character(24) :: digits
    integer(c_int64_t) :: number
    integer :: at, length, status
    at = 1
    do while (at <= len(text))
      length = max(verify(text(at:) // " ", "-0123456789") - 1, 1)
      status = 1
      if (scan(text(at + length - 1:), "0123456789") == 1) then
        read(text(at:at + length - 1), *, iostat=status) number
      end if
      if (status == 0) then
        write(digits, "(i0)") min(number, huge(number) - 1) + 1
        message = message // trim(digits)
      else
        message = message // text(at:at + length - 1)
      end if
      at = at + length
    end do
  end subroutine append_plus_one

  !> shen_version: The version of the library, as `major.minor.patch`.
  recursive function library_version() result(version)
    character(:), allocatable :: version
    call copy_text(c_version(), version)
  end function library_version

  !> shen_simd_level: The instruction set in use: `avx512`, `avx2`, `neon` or `baseline`.
  recursive function level_in_use() result(level)
    character(:), allocatable :: level
    call copy_text(c_simd_level(), level)
  end function level_in_use

  ! Hands a status to the caller, or stops the job over a failure that the caller does not take.
  recursive subroutine finish(status, stat)
    integer(c_int32_t), intent(in) :: status
    integer, intent(out), optional :: stat
    character(:), allocatable :: message
    if (present(stat)) then
      stat = status
    else if (status /= shen_ok) then
      call copy_message(message)
      write(error_unit, "(a)") message
      flush(error_unit)
      error stop 1
    end if
  end subroutine finish

  !> shen_refuse_next_call: Makes this thread's next call that has a `stat` fail with `status` and
  !> `message`. If that call is collective, it fails on all ranks. Call it directly before.
  recursive subroutine refuse(status, message)
    integer, intent(in) :: status
    character(*), intent(in) :: message
    call c_refuse(i32(status), c_text(message))
  end subroutine refuse

  ! Makes the next C call fail as the last one did.
  recursive subroutine refuse_again(status, prefix)
    integer(c_int32_t), intent(in) :: status
    character(*), intent(in) :: prefix
    character(:), allocatable :: message
    call copy_text(c_error_message(), message)
    call refuse(int(status), prefix // message)
  end subroutine refuse_again

  ! A check of this layer never skips the C call, so that a collective one fails on all ranks.
  recursive subroutine check_size(name, given, expected)
    character(*), intent(in) :: name
    integer, intent(in) :: given, expected
    character(64) :: complaint
    if (given == expected) return
    write(complaint, "(a, i0, a, i0)") " has ", given, " elements; expected ", expected
    call refuse(shen_error_argument, name // complaint)
  end subroutine check_size

  ! Fails in a call that has no C twin. `message` starts with that call's name.
  recursive subroutine fail(status, message, stat)
    integer, intent(in) :: status
    character(*), intent(in) :: message
    integer, intent(out), optional :: stat
    call refuse(status, message)
    ! Any C call delivers the refusal, and this one does nothing else.
    call finish(shen_basis_destroy(c_null_ptr), stat)
  end subroutine fail
end module shen_errors
