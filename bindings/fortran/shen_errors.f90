!> Statuses
!>
!> A failure leaves a message for its thread. A refused call leaves its outputs untouched, and a
!> function that fails gives 0 or an empty array.
module shen_errors
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_int32_t, c_int64_t, c_null_char, c_null_ptr
  use, intrinsic :: iso_fortran_env, only: error_unit
  use shen_abi, only: c_error_message => shen_error_message, c_simd_level => shen_simd_level, &
      c_version => shen_version, c_refuse => shen_refuse_next_call, shen_basis_destroy
  use shen_constants, only: shen_error_argument, shen_ok
  use shen_values, only: c_text, copy_text, i32
  implicit none
  private
  public :: shen_error_message, shen_version, shen_simd_level, shen_refuse_next_call
  public :: finish, refuse, refuse_again, check_size, fail

  ! As in src/capi/call.rs. Under -fno-automatic, gfortran mishandles an allocatable string that is
  ! a local variable or is named in a `result` clause, so this layer has none of either.
  integer, parameter :: message_size = 2048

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
  recursive function latest_message()
    character(:), allocatable :: latest_message
    latest_message = trim(counted_from_1(c_message()))
  end function latest_message

  recursive function c_message() result(message)
    character(message_size) :: message
    character, pointer :: letters(:)
    integer :: i
    call c_f_pointer(c_error_message(), letters, [message_size])
    message = ""
    do i = 1, message_size
      if (letters(i) == c_null_char) exit
      message(i:i) = letters(i)
    end do
  end function c_message

  ! The library's message, with its indices as the caller wrote them.
  recursive function counted_from_1(given) result(message)
    character(*), intent(in) :: given
    character(message_size) :: message
    character(*), parameter :: from_0 = " (counting from 0)", digits = "0123456789"
    character(24) :: plus_one
    integer(c_int64_t) :: number
    integer :: mark, start, first, last, status
    message = given
    mark = len(message)
    ! The text is changed from its end backwards, so that the places still to come stay as they are.
    do
      mark = index(message(:mark), from_0, back=.true.) - 1
      if (mark < 1) exit
      start = verify(message(:mark), "-" // digits, back=.true.) + 1
      if (message(mark:mark) == "]") start = index(message(:mark), "[", back=.true.) + 1
      if (start > mark) cycle
      message(mark + 1:mark + len(from_0)) = " (counting from 1)"
      do
        last = scan(message(:mark), digits, back=.true.)
        if (last < start) exit
        first = verify(message(:last), "-" // digits, back=.true.) + 1
        mark = first - 1
        read(message(first:last), *, iostat=status) number
        if (status /= 0) cycle
        write(plus_one, "(i0)") min(number, huge(number) - 1) + 1
        message(first:) = trim(plus_one) // message(last + 1:)
      end do
    end do
  end function counted_from_1

  !> shen_version: The version of the library, as `major.minor.patch`.
  recursive function library_version()
    character(:), allocatable :: library_version
    call copy_text(c_version(), library_version)
  end function library_version

  !> shen_simd_level: The instruction set in use: `avx512`, `avx2`, `neon` or `baseline`.
  recursive function level_in_use()
    character(:), allocatable :: level_in_use
    call copy_text(c_simd_level(), level_in_use)
  end function level_in_use

  ! Hands a status to the caller, or stops the job over a failure that the caller does not take.
  recursive subroutine finish(status, stat)
    integer(c_int32_t), intent(in) :: status
    integer, intent(out), optional :: stat
    character(message_size) :: message
    if (present(stat)) then
      stat = status
    else if (status /= shen_ok) then
      message = counted_from_1(c_message())
      write(error_unit, "(a)") trim(message)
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
    call refuse(int(status), prefix // c_message())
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
