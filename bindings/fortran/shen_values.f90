! Conversions between Fortran's values and the C interface's.
module shen_values
  use, intrinsic :: iso_c_binding, only: c_char, c_double, c_f_pointer, c_int, c_int32_t, &
      c_int64_t, c_loc, c_null_char, c_null_ptr, c_ptr, c_size_t
  implicit none
  private
  public :: c_text, copy_text, c_reals, copy_reals, i32, i64, c_index, c_flag, value_or

  ! What every object is.
  type, abstract, public :: shen_object
    type(c_ptr) :: handle = c_null_ptr
  end type shen_object

  ! The standard makes this the same type as that of mpi_f08, which thus need not be used here.
  type, bind(C), public :: MPI_Comm
    integer(c_int) :: MPI_VAL
  end type MPI_Comm

  ! An elemental procedure cannot be recursive in most compilers, hence one for each rank.
  interface i32
    module procedure i32_of_one, i32_of_list
  end interface i32

  interface i64
    module procedure i64_of_one, i64_of_list
  end interface i64

  interface
    pure function strlen(text) result(length) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: text
      integer(c_size_t) :: length
    end function strlen
  end interface

contains

  pure recursive function i32_of_one(value) result(converted)
    integer, intent(in) :: value
    integer(c_int32_t) :: converted
    converted = int(value, c_int32_t)
  end function i32_of_one

  pure recursive function i32_of_list(values) result(converted)
    integer, intent(in) :: values(:)
    integer(c_int32_t) :: converted(size(values))
    converted = int(values, c_int32_t)
  end function i32_of_list

  pure recursive function i64_of_one(value) result(converted)
    integer, intent(in) :: value
    integer(c_int64_t) :: converted
    converted = int(value, c_int64_t)
  end function i64_of_one

  pure recursive function i64_of_list(values) result(converted)
    integer, intent(in) :: values(:)
    integer(c_int64_t) :: converted(size(values))
    converted = int(values, c_int64_t)
  end function i64_of_list

  ! An axis or a component, counted from 0.
  pure recursive function c_index(position) result(converted)
    integer, intent(in) :: position
    integer(c_int32_t) :: converted
    converted = i32(max(position, -huge(0)) - 1)
  end function c_index

  pure recursive function c_flag(flag) result(converted)
    logical, intent(in), optional :: flag
    integer(c_int32_t) :: converted
    converted = 0
    if (present(flag)) converted = i32(merge(1, 0, flag))
  end function c_flag

  pure recursive function value_or(value, default) result(chosen)
    integer, intent(in), optional :: value
    integer, intent(in) :: default
    integer(c_int32_t) :: chosen
    chosen = i32(default)
    if (present(value)) chosen = i32(value)
  end function value_or

  pure recursive function c_text(text) result(converted)
    character(*), intent(in) :: text
    character(len_trim(text) + 1, c_char) :: converted
    converted = trim(text) // c_null_char
  end function c_text

  recursive subroutine copy_text(address, text)
    type(c_ptr), intent(in) :: address
    character(:), allocatable, intent(out) :: text
    character(kind=c_char), pointer :: letters(:)
    call c_f_pointer(address, letters, [strlen(address)])
    allocate(character(size(letters)) :: text)
    text(:) = transfer(letters, text)
  end subroutine copy_text

  recursive subroutine c_reals(values, count, address)
    real(c_double), allocatable, target, intent(in) :: values(:)
    integer(c_int64_t), intent(out) :: count
    type(c_ptr), intent(out) :: address
    count = 0
    address = c_null_ptr
    if (allocated(values)) count = size(values, kind=c_int64_t)
    if (count > 0) address = c_loc(values)
  end subroutine c_reals

  ! A copy of numbers that the library has lent.
  recursive function copy_reals(address, count) result(values)
    type(c_ptr), intent(in) :: address
    integer(c_int64_t), intent(in) :: count
    real(c_double), allocatable :: values(:)
    real(c_double), pointer :: lent(:)
    allocate(values(count))
    if (count == 0) return
    call c_f_pointer(address, lent, [count])
    values(:) = lent
  end function copy_reals
end module shen_values
