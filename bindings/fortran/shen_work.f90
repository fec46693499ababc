!> Work memory, agreement and timings
!>
!> A space shares these with all objects that are made from it. Their calls run one at a time: a
!> second thread gets `shen_error_busy`.
module shen_work
  use, intrinsic :: iso_c_binding, only: c_associated, c_double, c_int64_t
  use shen_abi, only: shen_array, shen_space_product_work_size, shen_space_reserve_work, &
      shen_space_reset_timings, shen_space_set_agreement, shen_space_set_work, shen_space_timings, &
      shen_space_work_allocated, shen_space_work_size
  use shen_arrays, only: c_view
  use shen_constants, only: shen_complex_f64, shen_error_array, shen_f32
  use shen_errors, only: finish, refuse
  use shen_space_layouts, only: space_layout
  use shen_values, only: c_flag, i32
  implicit none
  private

  type, extends(space_layout), abstract, public :: space_work
  contains
    procedure :: work_size => space_work_size
    procedure :: product_work_size => space_product_work_size
    procedure :: work_allocated => space_work_allocated
    procedure :: reserve_work => space_reserve_work
    procedure :: set_work => space_set_work
    procedure :: set_agreement => space_set_agreement
    procedure :: timings => space_timings
    procedure :: reset_timings => space_reset_timings
  end type space_work

contains

  !> space%work_size: The bytes of work memory that this rank needs for any call but a product,
  !> with up to `fields` fields. That covers this space's own calls, and those of every operator,
  !> projector, solver and integrator made so far on a space that shares its work memory.
  recursive function space_work_size(self, precision, fields, stat) result(bytes)
    class(space_work), intent(in) :: self
    integer, intent(in) :: precision, fields
    integer, intent(out), optional :: stat
    integer(c_int64_t) :: bytes
    integer(c_int64_t) :: found
    found = 0
    call finish(shen_space_work_size(self%handle, i32(precision), i32(fields), found), stat)
    bytes = found
  end function space_work_size

  !> space%product_work_size: The bytes of work memory that this rank needs for a product of
  !> `inputs` fields that gives `outputs` fields.
  recursive function space_product_work_size(self, precision, inputs, outputs, stat) result(bytes)
    class(space_work), intent(in) :: self
    integer, intent(in) :: precision, inputs, outputs
    integer, intent(out), optional :: stat
    integer(c_int64_t) :: bytes
    integer(c_int64_t) :: found
    found = 0
    call finish(shen_space_product_work_size(self%handle, i32(precision), i32(inputs), &
        i32(outputs), found), stat)
    bytes = found
  end function space_product_work_size

  !> space%work_allocated: The bytes of work memory that the library holds on this rank.
  recursive function space_work_allocated(self, stat) result(bytes)
    class(space_work), intent(in) :: self
    integer, intent(out), optional :: stat
    integer(c_int64_t) :: bytes
    integer(c_int64_t) :: found
    found = 0
    call finish(shen_space_work_allocated(self%handle, found), stat)
    bytes = found
  end function space_work_allocated

  !> space%reserve_work: Allocates at least `bytes` of work memory now, rather than at first use.
  !> Collective.
  recursive subroutine space_reserve_work(self, bytes, stat)
    class(space_work), intent(in) :: self
    integer(c_int64_t), intent(in) :: bytes
    integer, intent(out), optional :: stat
    call finish(shen_space_reserve_work(self%handle, bytes), stat)
  end subroutine space_reserve_work

  !> space%set_work: Makes the space work in a contiguous real or complex array of the caller's, and
  !> frees its own memory. The array needs the `target` attribute, and must stay allocated until it
  !> is replaced or the last object that shares it is destroyed. Without `work`, the space allocates
  !> again.
  recursive subroutine space_set_work(self, work, stat)
    class(space_work), intent(in) :: self
    type(*), target, optional :: work(..)
    integer, intent(out), optional :: stat
    type(shen_array) :: view
    integer(c_int64_t) :: bytes
    integer :: axis
    view = shen_array()
    bytes = 0
    if (present(work)) then
      view = c_view(work, "work")
      bytes = merge(4, 8, view%element == shen_f32) * merge(2, 1, view%element == shen_complex_f64)
      do axis = 1, view%rank
        if (c_associated(view%imaginary) &
            .or. (view%shape(axis) > 1 .and. view%strides(axis) /= bytes)) then
          call refuse(shen_error_array, "work has gaps; expected a contiguous array")
        end if
        if (view%shape(axis) < 0) call refuse(shen_error_array, "work has an assumed size")
        bytes = bytes * max(view%shape(axis), 0_c_int64_t)
      end do
    end if
    call finish(shen_space_set_work(self%handle, view%data, bytes), stat)
  end subroutine space_set_work

  !> space%set_agreement: With `.false.`, collective calls no longer make sure that all ranks fail
  !> if one does. That saves two small reductions in each call, but a failure on one rank can then
  !> hang the others. Collective.
  recursive subroutine space_set_agreement(self, on, stat)
    class(space_work), intent(in) :: self
    logical, intent(in) :: on
    integer, intent(out), optional :: stat
    call finish(shen_space_set_agreement(self%handle, c_flag(on)), stat)
  end subroutine space_set_agreement

  !> space%timings: The seconds that this rank has spent in transforms and products, in exchanges
  !> and waiting, in solvers, and in operators and projectors.
  recursive subroutine space_timings(self, transforms, exchanges, solves, operators, stat)
    class(space_work), intent(in) :: self
    real(c_double), intent(out), optional :: transforms, exchanges, solves, operators
    integer, intent(out), optional :: stat
    call finish(shen_space_timings(self%handle, transforms, exchanges, solves, operators), stat)
  end subroutine space_timings

  !> space%reset_timings: Starts the timings again from zero.
  recursive subroutine space_reset_timings(self, stat)
    class(space_work), intent(in) :: self
    integer, intent(out), optional :: stat
    call finish(shen_space_reset_timings(self%handle), stat)
  end subroutine space_reset_timings
end module shen_work
