!> The layout of a space
!>
!> Lists have one element for each axis of the space, unless the call says otherwise. An array holds
!> a block with its own indices: its first element has the global index `block_start`.
module shen_space_layouts
  use, intrinsic :: iso_c_binding, only: c_char, c_double, c_float, c_int32_t, c_int64_t, &
      c_null_char, c_ptr
  use shen_abi, only: shen_space_block, shen_space_components, shen_space_element, &
      shen_space_exchange, shen_space_grid, shen_space_name, shen_space_order, shen_space_parts, &
      shen_space_points, shen_space_rank, shen_space_shape, shen_space_threads, &
      shen_space_wavenumbers, shen_space_weights
  use shen_constants, only: shen_complex_f32, shen_complex_f64, shen_error_array, &
      shen_error_memory, shen_f32, shen_f64, shen_max_rank, shen_name_size, shen_ok, shen_spectral
  use shen_descriptors, only: allocate_zeros
  use shen_errors, only: fail, finish
  use shen_values, only: c_index, copy_reals, i32, shen_object, value_or
  implicit none
  private

  type, extends(shen_object), abstract, public :: space_layout
  contains
    procedure :: rank => space_rank
    procedure :: components => space_components
    procedure :: parts => space_parts
    procedure :: name => space_name
    procedure :: shape => space_shape
    procedure :: block_start => space_block_start
    procedure :: block_count => space_block_count
    procedure :: order => space_order
    procedure :: grid => space_grid
    procedure :: exchange => space_exchange
    procedure :: threads => space_threads
    procedure :: element => space_element
    procedure :: points => space_points
    procedure :: weights => space_weights
    procedure :: wavenumbers => space_wavenumbers
    procedure, private :: allocate_f32, allocate_f64, allocate_c32, allocate_c64
    generic :: allocate => allocate_f32, allocate_f64, allocate_c32, allocate_c64
  end type space_layout

contains

  !> space%allocate: Allocates this rank's block with lower bounds 1, and fills it with zeros, wall
  !> slots too. `array` is real or complex as the side is, in either precision. If it has one axis
  !> more than the space, that one is for the components, or for `fields` fields.
  recursive subroutine allocate_f64(self, side, array, fields, stat)
    class(space_layout), intent(in) :: self
    integer, intent(in) :: side
    real(c_double), allocatable, intent(inout) :: array(..)
    integer, intent(in), optional :: fields
    integer, intent(out), optional :: stat
    integer(c_int64_t) :: extents(shen_max_rank)
    if (.not. fits(self, side, shen_f64, rank(array), fields, extents, stat)) return
    call finish_allocation(allocate_zeros(array, extents), stat)
  end subroutine allocate_f64

  recursive subroutine allocate_f32(self, side, array, fields, stat)
    class(space_layout), intent(in) :: self
    integer, intent(in) :: side
    real(c_float), allocatable, intent(inout) :: array(..)
    integer, intent(in), optional :: fields
    integer, intent(out), optional :: stat
    integer(c_int64_t) :: extents(shen_max_rank)
    if (.not. fits(self, side, shen_f32, rank(array), fields, extents, stat)) return
    call finish_allocation(allocate_zeros(array, extents), stat)
  end subroutine allocate_f32

  recursive subroutine allocate_c64(self, side, array, fields, stat)
    class(space_layout), intent(in) :: self
    integer, intent(in) :: side
    complex(c_double), allocatable, intent(inout) :: array(..)
    integer, intent(in), optional :: fields
    integer, intent(out), optional :: stat
    integer(c_int64_t) :: extents(shen_max_rank)
    if (.not. fits(self, side, shen_complex_f64, rank(array), fields, extents, stat)) return
    call finish_allocation(allocate_zeros(array, extents), stat)
  end subroutine allocate_c64

  recursive subroutine allocate_c32(self, side, array, fields, stat)
    class(space_layout), intent(in) :: self
    integer, intent(in) :: side
    complex(c_float), allocatable, intent(inout) :: array(..)
    integer, intent(in), optional :: fields
    integer, intent(out), optional :: stat
    integer(c_int64_t) :: extents(shen_max_rank)
    if (.not. fits(self, side, shen_complex_f32, rank(array), fields, extents, stat)) return
    call finish_allocation(allocate_zeros(array, extents), stat)
  end subroutine allocate_c32

  ! Gives the extents of an array to allocate, if its type and rank suit the space.
  recursive function fits(space, side, element, axes, fields, extents, stat) result(ok)
    class(space_layout), intent(in) :: space
    integer, intent(in) :: side, element, axes
    integer, intent(in), optional :: fields
    integer(c_int64_t), intent(out) :: extents(shen_max_rank)
    integer, intent(out), optional :: stat
    logical :: ok
    character(64) :: complaint
    integer :: space_axes
    logical :: is_complex
    ok = .false.
    call finish(shen_space_block(space%handle, i32(side), count=extents), stat)
    if (present(stat)) then
      if (stat /= shen_ok) return
    end if
    space_axes = space%rank()
    extents(space_axes + 1) = value_or(fields, space%components())
    is_complex = element == shen_complex_f32 .or. element == shen_complex_f64
    complaint = ""
    if (space%element(shen_spectral, shen_f64) == shen_complex_f64) then
      if (is_complex .neqv. space%element(side, shen_f64) == shen_complex_f64) then
        complaint = "array is " // merge("complex; expected real", "real; expected complex", &
            is_complex)
      end if
    end if
    if (extents(space_axes + 1) < 0) complaint = "fields is negative"
    if (axes /= space_axes + 1 .and. (axes /= space_axes .or. extents(space_axes + 1) /= 1)) then
      write(complaint, "(a, i0, a, i0)") "array has ", axes, " axes; expected ", &
          space_axes + merge(0, 1, extents(space_axes + 1) == 1)
    end if
    ok = complaint == ""
    if (.not. ok) call fail(shen_error_array, "shen_space%allocate: " // complaint, stat)
  end function fits

  recursive subroutine finish_allocation(failed, stat)
    integer(c_int32_t), intent(in) :: failed
    integer, intent(out), optional :: stat
    if (present(stat)) stat = shen_ok
    if (failed /= 0) call fail(shen_error_memory, "shen_space%allocate: out of memory", stat)
  end subroutine finish_allocation

  !> space%rank: The number of axes.
  recursive function space_rank(self, stat) result(axes)
    class(space_layout), intent(in) :: self
    integer, intent(out), optional :: stat
    integer :: axes
    integer(c_int32_t) :: found
    found = 0
    call finish(shen_space_rank(self%handle, found), stat)
    axes = int(found)
  end function space_rank

  !> space%components: The number of components, which is 1 for a scalar space.
  recursive function space_components(self, stat) result(components)
    class(space_layout), intent(in) :: self
    integer, intent(out), optional :: stat
    integer :: components
    integer(c_int32_t) :: found
    found = 0
    call finish(shen_space_components(self%handle, found), stat)
    components = int(found)
  end function space_components

  !> space%parts: The components of each part, such as `[3, 1]` for a velocity with a pressure.
  !> Empty for a scalar space.
  recursive function space_parts(self, stat) result(parts)
    class(space_layout), intent(in) :: self
    integer, intent(out), optional :: stat
    integer, allocatable :: parts(:)
    integer(c_int32_t), allocatable :: found(:)
    integer(c_int64_t) :: count
    integer(c_int32_t) :: status
    count = 0
    status = shen_space_parts(self%handle, 0_c_int64_t, count=count)
    allocate(found(count))
    if (count > 0) status = shen_space_parts(self%handle, size(found, kind=c_int64_t), found, count)
    call finish(status, stat)
    parts = int(found)
  end function space_parts

  !> space%name: The name of an axis.
  recursive function space_name(self, axis, stat)
    class(space_layout), intent(in) :: self
    integer, intent(in) :: axis
    integer, intent(out), optional :: stat
    character(:), allocatable :: space_name
    character(shen_name_size, c_char) :: found
    found = c_null_char
    call finish(shen_space_name(self%handle, c_index(axis), found), stat)
    space_name = found(:index(found, c_null_char) - 1)
  end function space_name

  !> space%shape: The shape of the global array.
  recursive function space_shape(self, side, stat) result(shape)
    class(space_layout), intent(in) :: self
    integer, intent(in) :: side
    integer, intent(out), optional :: stat
    integer, allocatable :: shape(:)
    integer(c_int64_t) :: found(shen_max_rank)
    integer(c_int32_t) :: status
    status = shen_space_shape(self%handle, i32(side), found)
    call finish(status, stat)
    shape = int(found(:listed(self, status)))
  end function space_shape

  !> space%block_start: Where this rank's block starts in the global array.
  recursive function space_block_start(self, side, stat) result(start)
    class(space_layout), intent(in) :: self
    integer, intent(in) :: side
    integer, intent(out), optional :: stat
    integer, allocatable :: start(:)
    integer(c_int64_t) :: found(shen_max_rank)
    integer(c_int32_t) :: status
    status = shen_space_block(self%handle, i32(side), start=found)
    call finish(status, stat)
    start = int(found(:listed(self, status))) + 1
  end function space_block_start

  !> space%block_count: The extents of this rank's block.
  recursive function space_block_count(self, side, stat) result(count)
    class(space_layout), intent(in) :: self
    integer, intent(in) :: side
    integer, intent(out), optional :: stat
    integer, allocatable :: count(:)
    integer(c_int64_t) :: found(shen_max_rank)
    integer(c_int32_t) :: status
    status = shen_space_block(self%handle, i32(side), count=found)
    call finish(status, stat)
    count = int(found(:listed(self, status)))
  end function space_block_count

  !> space%order: The axes in the order in which a forward transform takes them.
  recursive function space_order(self, stat) result(order)
    class(space_layout), intent(in) :: self
    integer, intent(out), optional :: stat
    integer, allocatable :: order(:)
    integer(c_int32_t) :: found(shen_max_rank)
    integer(c_int32_t) :: status
    status = shen_space_order(self%handle, found)
    call finish(status, stat)
    order = int(found(:listed(self, status))) + 1
  end function space_order

  ! The length of a list with an element for each axis, after the call that gave `status`.
  recursive function listed(space, status) result(length)
    class(space_layout), intent(in) :: space
    integer(c_int32_t), intent(in) :: status
    integer :: length
    length = 0
    if (status == shen_ok) length = space%rank()
  end function listed

  !> space%grid: The process grid. Empty if the caller gave both blocks.
  recursive function space_grid(self, stat) result(grid)
    class(space_layout), intent(in) :: self
    integer, intent(out), optional :: stat
    integer, allocatable :: grid(:)
    integer(c_int32_t), allocatable :: found(:)
    integer(c_int64_t) :: count
    integer(c_int32_t) :: status
    count = 0
    status = shen_space_grid(self%handle, 0_c_int64_t, count=count)
    allocate(found(count))
    if (count > 0) status = shen_space_grid(self%handle, size(found, kind=c_int64_t), found, count)
    call finish(status, stat)
    grid = int(found)
  end function space_grid

  !> space%exchange: How messages are sent.
  recursive function space_exchange(self, stat) result(exchange)
    class(space_layout), intent(in) :: self
    integer, intent(out), optional :: stat
    integer :: exchange
    integer(c_int32_t) :: found
    found = 0
    call finish(shen_space_exchange(self%handle, found), stat)
    exchange = int(found)
  end function space_exchange

  !> space%threads: The threads that this rank uses.
  recursive function space_threads(self, stat) result(threads)
    class(space_layout), intent(in) :: self
    integer, intent(out), optional :: stat
    integer :: threads
    integer(c_int32_t) :: found
    found = 0
    call finish(shen_space_threads(self%handle, found), stat)
    threads = int(found)
  end function space_threads

  !> space%element: The type of an array on one side, in the precision `shen_f32` or `shen_f64`. A
  !> space with no Fourier axis is given as real, but also takes complex arrays.
  recursive function space_element(self, side, precision, stat) result(element)
    class(space_layout), intent(in) :: self
    integer, intent(in) :: side, precision
    integer, intent(out), optional :: stat
    integer :: element
    integer(c_int32_t) :: found
    found = 0
    call finish(shen_space_element(self%handle, i32(side), i32(precision), found), stat)
    element = int(found)
  end function space_element

  !> space%points: The coordinates of this rank's points along `axis`.
  recursive function space_points(self, axis, stat) result(values)
    class(space_layout), intent(in) :: self
    integer, intent(in) :: axis
    integer, intent(out), optional :: stat
    real(c_double), allocatable :: values(:)
    type(c_ptr) :: address
    integer(c_int64_t) :: count
    count = 0
    call finish(shen_space_points(self%handle, c_index(axis), address, count), stat)
    values = copy_reals(address, count)
  end function space_points

  !> space%weights: The weights in an inner product of this rank's points along `axis`. For
  !> integrals with no weight function, see `space%integrate`.
  recursive function space_weights(self, axis, stat) result(values)
    class(space_layout), intent(in) :: self
    integer, intent(in) :: axis
    integer, intent(out), optional :: stat
    real(c_double), allocatable :: values(:)
    type(c_ptr) :: address
    integer(c_int64_t) :: count
    count = 0
    call finish(shen_space_weights(self%handle, c_index(axis), address, count), stat)
    values = copy_reals(address, count)
  end function space_weights

  !> space%wavenumbers: The wavenumbers of this rank's modes along `axis`.
  recursive function space_wavenumbers(self, axis, stat) result(values)
    class(space_layout), intent(in) :: self
    integer, intent(in) :: axis
    integer, intent(out), optional :: stat
    real(c_double), allocatable :: values(:)
    type(c_ptr) :: address
    integer(c_int64_t) :: count
    count = 0
    call finish(shen_space_wavenumbers(self%handle, c_index(axis), address, count), stat)
    values = copy_reals(address, count)
  end function space_wavenumbers
end module shen_space_layouts
