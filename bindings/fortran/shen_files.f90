!> Files
!>
!> A field is one `.npy` file that holds the global array, whatever the number of ranks that write
!> or read it. A `type(shen_file_info)` is what such a file says about itself.
module shen_files
  use, intrinsic :: iso_c_binding, only: c_char, c_double, c_int32_t, c_int64_t, c_loc, &
      c_null_ptr, c_ptr, c_sizeof
  use shen_abi, only: c_attribute => shen_attribute, shen_file_info_attribute, &
      shen_file_info_create, shen_file_info_destroy, shen_file_info_element, shen_file_info_shape, &
      shen_read_options, shen_space_read, shen_space_write, shen_write_options
  use shen_arrays, only: c_view
  use shen_errors, only: finish
  use shen_measures, only: space_measures
  use shen_values, only: c_flag, c_reals, c_text, copy_reals, i32, shen_object
  implicit none
  private

  type, public :: shen_attribute
    private
    character(:, c_char), allocatable :: name
    real(c_double), allocatable :: values(:)
  end type shen_attribute

  interface shen_attribute
    module procedure new_attribute, single_attribute
  end interface shen_attribute

  type, extends(space_measures), abstract, public :: space_files
  contains
    procedure :: write => space_write
    procedure :: read => space_read
  end type space_files

  type, extends(shen_object), public :: shen_file_info
  contains
    procedure :: create => file_info_create
    procedure :: shape => file_info_shape
    procedure :: element => file_info_element
    procedure :: attribute => file_info_attribute
    procedure :: destroy => file_info_destroy
  end type shen_file_info

contains

  !> shen_attribute: A named number, or list of numbers, that a file keeps exactly. One number
  !> called `time` also goes into the XDMF file.
  recursive function new_attribute(name, values) result(attribute)
    character(*), intent(in) :: name
    real(c_double), intent(in) :: values(:)
    type(shen_attribute) :: attribute
    attribute%name = c_text(name)
    allocate(attribute%values, source=values)
  end function new_attribute

  recursive function single_attribute(name, values) result(attribute)
    character(*), intent(in) :: name
    real(c_double), intent(in) :: values
    type(shen_attribute) :: attribute
    attribute = new_attribute(name, [values])
  end function single_attribute

  !> space%write: Writes the global array, of which `array` is this rank's block. An old file stays
  !> whole until the new one is complete. `xdmf` also writes a file that gives ParaView the grid of
  !> physical values, and `field_names`, such as `'u,v,w'`, names the fields in it. Collective.
  recursive subroutine space_write(self, path, side, array, xdmf, field_names, attributes, stat)
    class(space_files), intent(in) :: self
    character(*), intent(in) :: path
    integer, intent(in) :: side
    type(*), target :: array(..)
    logical, intent(in), optional :: xdmf
    character(*), intent(in), optional :: field_names
    type(shen_attribute), target, intent(in), optional :: attributes(:)
    integer, intent(out), optional :: stat
    type(shen_write_options) :: options
    type(c_attribute), allocatable, target :: listed(:)
    character(kind=c_char), allocatable, target :: names(:)
    integer :: i
    options = shen_write_options(xdmf=c_flag(xdmf))
    options%struct_size = c_sizeof(options)
    if (present(field_names)) then
      names = transfer(c_text(field_names), [c_char_" "])
      options%field_names = c_loc(names)
    end if
    if (present(attributes)) options%attribute_count = i32(size(attributes))
    allocate(listed(options%attribute_count))
    do i = 1, size(listed)
      if (allocated(attributes(i)%name)) listed(i)%name = c_loc(attributes(i)%name)
      call c_reals(attributes(i)%values, listed(i)%count, listed(i)%values)
      options%attributes = c_loc(listed(1))
    end do
    call finish(shen_space_write(self%handle, c_text(path), i32(side), options, &
        c_view(array, "array")), stat)
  end subroutine space_write

  !> space%read: Reads this rank's block into `array`, converting the file's precision and byte
  !> order. A file that records another space is refused. With `resize`, coefficients may be of
  !> another resolution: modes that the file lacks are zero, and those that the space lacks are
  !> dropped. Collective.
  recursive subroutine space_read(self, path, side, array, resize, stat)
    class(space_files), intent(in) :: self
    character(*), intent(in) :: path
    integer, intent(in) :: side
    type(*), target :: array(..)
    logical, intent(in), optional :: resize
    integer, intent(out), optional :: stat
    type(shen_read_options) :: options
    options = shen_read_options(resize=c_flag(resize))
    options%struct_size = c_sizeof(options)
    call finish(shen_space_read(self%handle, c_text(path), i32(side), options, &
        c_view(array, "array")), stat)
  end subroutine space_read

  !> file_info%create: Reads all of a file but its data, over the ranks of a `type(shen_space)`. The
  !> file may belong to any space. Collective.
  recursive subroutine file_info_create(self, space, path, stat)
    class(shen_file_info), intent(inout) :: self
    class(space_files), intent(in) :: space
    character(*), intent(in) :: path
    integer, intent(out), optional :: stat
    call finish(shen_file_info_create(space%handle, c_text(path), self%handle), stat)
  end subroutine file_info_create

  !> file_info%shape: The shape of the global array, with the axis of fields if it has one.
  recursive function file_info_shape(self, stat) result(shape)
    class(shen_file_info), intent(in) :: self
    integer, intent(out), optional :: stat
    integer, allocatable :: shape(:)
    integer(c_int64_t), allocatable :: found(:)
    integer(c_int64_t) :: count
    integer(c_int32_t) :: status
    count = 0
    status = shen_file_info_shape(self%handle, 0_c_int64_t, count=count)
    allocate(found(count))
    if (count > 0) status = shen_file_info_shape(self%handle, size(found, kind=c_int64_t), found, &
        count)
    call finish(status, stat)
    shape = int(found)
  end function file_info_shape

  !> file_info%element: The type of the file's elements.
  recursive function file_info_element(self, stat) result(element)
    class(shen_file_info), intent(in) :: self
    integer, intent(out), optional :: stat
    integer :: element
    integer(c_int32_t) :: found
    found = 0
    call finish(shen_file_info_element(self%handle, found), stat)
    element = int(found)
  end function file_info_element

  !> file_info%attribute: The numbers that were written under `name`. If there are none, the status
  !> is `shen_error_file`.
  recursive function file_info_attribute(self, name, stat) result(values)
    class(shen_file_info), intent(in) :: self
    character(*), intent(in) :: name
    integer, intent(out), optional :: stat
    real(c_double), allocatable :: values(:)
    type(c_ptr) :: address
    integer(c_int64_t) :: count
    count = 0
    call finish(shen_file_info_attribute(self%handle, c_text(name), address, count), stat)
    values = copy_reals(address, count)
  end function file_info_attribute

  !> file_info%destroy: Releases the object.
  recursive subroutine file_info_destroy(self, stat)
    class(shen_file_info), intent(inout) :: self
    integer, intent(out), optional :: stat
    call finish(shen_file_info_destroy(self%handle), stat)
    self%handle = c_null_ptr
  end subroutine file_info_destroy
end module shen_files
