!> Transposes
!>
!> A `type(shen_transpose)` moves an array between two sets of blocks, with no transform. The array
!> may be real or complex, and have a last axis of fields.
module shen_transposes
  use, intrinsic :: iso_c_binding, only: c_int32_t, c_int64_t, c_null_ptr
  use shen_abi, only: shen_transpose_backward, shen_transpose_create_fint, shen_transpose_destroy, &
      shen_transpose_forward
  use shen_arrays, only: c_view
  use shen_errors, only: check_size, finish
  use shen_values, only: MPI_Comm, i32, i64, shen_object
  implicit none
  private

  type, extends(shen_object), public :: shen_transpose
  contains
    procedure :: destroy => transpose_destroy
    procedure :: forward => transpose_forward
    procedure :: backward => transpose_backward
    procedure, private :: create_f08, create_i32, create_i64
    generic :: create => create_f08, create_i32, create_i64
  end type shen_transpose

contains

  !> transpose%create: Plans for a global array of `shape`, of which this rank holds first the block
  !> `from` and then the block `to`. `comm` is as for `space%create`. Collective.
  recursive subroutine create_i32(self, comm, shape, from_start, from_count, to_start, to_count, &
      stat)
    class(shen_transpose), intent(inout) :: self
    integer(c_int32_t), intent(in) :: comm
    integer, intent(in) :: shape(:), from_start(:), from_count(:), to_start(:), to_count(:)
    integer, intent(out), optional :: stat
    call check_size("from_start", size(from_start), size(shape))
    call check_size("from_count", size(from_count), size(shape))
    call check_size("to_start", size(to_start), size(shape))
    call check_size("to_count", size(to_count), size(shape))
    call finish(shen_transpose_create_fint(comm, i32(size(shape)), i64(shape), &
        i64(from_start) - 1, i64(from_count), i64(to_start) - 1, i64(to_count), self%handle), stat)
  end subroutine create_i32

  recursive subroutine create_i64(self, comm, shape, from_start, from_count, to_start, to_count, &
      stat)
    class(shen_transpose), intent(inout) :: self
    integer(c_int64_t), intent(in) :: comm
    integer, intent(in) :: shape(:), from_start(:), from_count(:), to_start(:), to_count(:)
    integer, intent(out), optional :: stat
    call self%create(int(comm, c_int32_t), shape, from_start, from_count, to_start, to_count, stat)
  end subroutine create_i64

  recursive subroutine create_f08(self, comm, shape, from_start, from_count, to_start, to_count, &
      stat)
    class(shen_transpose), intent(inout) :: self
    type(MPI_Comm), intent(in) :: comm
    integer, intent(in) :: shape(:), from_start(:), from_count(:), to_start(:), to_count(:)
    integer, intent(out), optional :: stat
    call self%create(comm%MPI_VAL, shape, from_start, from_count, to_start, to_count, stat)
  end subroutine create_f08

  !> transpose%destroy: Releases the object. Collective.
  recursive subroutine transpose_destroy(self, stat)
    class(shen_transpose), intent(inout) :: self
    integer, intent(out), optional :: stat
    call finish(shen_transpose_destroy(self%handle), stat)
    self%handle = c_null_ptr
  end subroutine transpose_destroy

  !> transpose%forward: Moves an array from the first blocks to the second. Collective.
  recursive subroutine transpose_forward(self, input, output, stat)
    class(shen_transpose), intent(in) :: self
    type(*), target :: input(..), output(..)
    integer, intent(out), optional :: stat
    call finish(shen_transpose_forward(self%handle, c_view(input, "input"), &
        c_view(output, "output")), stat)
  end subroutine transpose_forward

  !> transpose%backward: Moves an array from the second blocks to the first. Collective.
  recursive subroutine transpose_backward(self, input, output, stat)
    class(shen_transpose), intent(in) :: self
    type(*), target :: input(..), output(..)
    integer, intent(out), optional :: stat
    call finish(shen_transpose_backward(self%handle, c_view(input, "input"), &
        c_view(output, "output")), stat)
  end subroutine transpose_backward
end module shen_transposes
