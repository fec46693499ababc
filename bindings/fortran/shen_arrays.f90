!> Arrays
!>
!> Pass arrays and sections as they are: with ghost cells, strides or reversed axes, they are used
!> where they lie. Axis `i` of a space is axis `i` of the array, and components or fields are one
!> more axis, the last. Fields that are separate arrays of one shape are passed as a list,
!> `[shen_view(u), shen_view(v), shen_view(w)]`. For other storage, pass a view. Views nest. Give
!> their arrays the `target` attribute, and make them in the call that uses them.
!>
!> The compiler copies an expression or a section with a vector subscript, and gfortran also copies
!> a part such as `z%re` or `cells%u`. Make no view of those, and pass neither of the first two as
!> an output.
module shen_arrays
  use, intrinsic :: iso_c_binding, only: c_int32_t
  use shen_abi, only: shen_array, shen_array_pair, shen_array_permute, shen_array_split
  use shen_descriptors, only: shen_fortran_view
  use shen_errors, only: finish
  use shen_values, only: c_index, i32
  implicit none
  private
  public :: shen_view, shen_split, shen_pair, shen_permute
  public :: c_view, c_output, c_optional, c_walls

contains

  !> shen_view: The array as it is. Its use is in lists.
  recursive function shen_view(array, stat) result(view)
    type(*), target :: array(..)
    integer, intent(out), optional :: stat
    type(shen_array) :: view
    type(shen_array) :: whole
    ! The library checks the view as it copies it.
    integer(c_int32_t), parameter :: same_axes(*) = [0, 1, 2, 3, 4, 5, 6, 7]
    whole = c_view(array, "shen_view: array")
    view = shen_array()
    call finish(shen_array_permute(whole, whole%rank, same_axes, view), stat)
  end function shen_view

  !> shen_split: A complex view whose parts are two real arrays with the same shape and strides:
  !> `shen_split(re, im)`, or `shen_split(uc(:, :, :, 1), uc(:, :, :, 2))`.
  recursive function shen_split(re, im, stat) result(view)
    type(*), target :: re(..), im(..)
    integer, intent(out), optional :: stat
    type(shen_array) :: view
    view = shen_array()
    call finish(shen_array_split(c_view(re, "re"), c_view(im, "im"), view), stat)
  end function shen_split

  !> shen_pair: A complex view of a real array, whose parts are neighbours along `axis`. With FFTW's
  !> in-place layout `u(2*(n/2 + 1), :, :)`, the two sides are `u(1:n, :, :)` and `shen_pair(u, 1)`.
  recursive function shen_pair(array, axis, stat) result(view)
    type(*), target :: array(..)
    integer, intent(in) :: axis
    integer, intent(out), optional :: stat
    type(shen_array) :: view
    view = shen_array()
    call finish(shen_array_pair(c_view(array, "array"), c_index(axis), view), stat)
  end function shen_pair

  !> shen_permute: A view whose axis `i` is the axis `axes(i)` of `array`. Components that come
  !> first, as in `u(3, :, :, :)`, are passed as `shen_permute(u, [2, 3, 4, 1])`.
  recursive function shen_permute(array, axes, stat) result(view)
    type(*), target :: array(..)
    integer, intent(in) :: axes(:)
    integer, intent(out), optional :: stat
    type(shen_array) :: view
    integer(c_int32_t) :: listed(8)
    integer :: i
    do i = 1, min(size(axes), size(listed))
      listed(i) = c_index(axes(i))
    end do
    view = shen_array()
    call finish(shen_array_permute(c_view(array, "array"), i32(size(axes)), listed, view), stat)
  end function shen_permute

  ! The view of the argument called `name`, or of the one at `position` if it is a list of views.
  recursive function c_view(array, name, position) result(view)
    type(*), target :: array(..)
    character(*), intent(in) :: name
    integer, intent(in), optional :: position
    type(shen_array) :: view
    integer(c_int32_t) :: listed
    listed = 0
    if (present(position)) listed = i32(position)
    view = shen_array()
    call shen_fortran_view(array, listed, name, i32(len(name)), view)
  end function c_view

  ! The view of the output of a call that works in place without one.
  recursive function c_output(input, output) result(view)
    type(*), target :: input(..)
    type(*), target, optional :: output(..)
    type(shen_array) :: view
    if (present(output)) then
      view = c_view(output, "output")
    else
      view = c_view(input, "input")
    end if
  end function c_output

  ! The view of an optional argument, kept in `storage`, or null.
  recursive function c_optional(array, name, storage) result(view)
    type(*), target, optional :: array(..)
    character(*), intent(in) :: name
    type(shen_array), target, intent(inout) :: storage
    type(shen_array), pointer :: view
    view => null()
    if (.not. present(array)) return
    storage = c_view(array, name)
    view => storage
  end function c_optional

  recursive function c_walls(walls, storage) result(view)
    type(*), target, optional :: walls(..)
    type(shen_array), target, intent(inout) :: storage
    type(shen_array), pointer :: view
    view => c_optional(walls, "walls", storage)
  end function c_walls
end module shen_arrays
