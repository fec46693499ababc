!> Making spaces
!>
!> A `type(shen_space)` is a product of bases, shared out over ranks. It duplicates the communicator
!> that it is given. Spaces that are made from another share its ranks, its spectral blocks and its
!> work memory.
module shen_spaces
  use, intrinsic :: iso_c_binding, only: c_associated, c_char, c_int32_t, c_int64_t, c_loc, &
      c_null_ptr, c_ptr, c_sizeof
  use shen_abi, only: shen_basis_create, shen_basis_destroy, shen_basis_spec, shen_padding, &
      shen_space_create_component, shen_space_create_derived, shen_space_create_fint, &
      shen_space_create_mixed, shen_space_create_padded, shen_space_create_serial, &
      shen_space_create_vector, shen_space_destroy, shen_space_options
  use shen_constants, only: shen_ok
  use shen_errors, only: check_size, finish, refuse_again
  use shen_products, only: space_products
  use shen_values, only: MPI_Comm, c_flag, c_index, c_text, i32, i64, value_or
  implicit none
  private

  type, extends(space_products), public :: shen_space
  contains
    procedure :: create_serial => space_create_serial
    procedure :: create_derived => space_create_derived
    procedure :: create_padded => space_create_padded
    procedure :: create_vector => space_create_vector
    procedure :: create_mixed => space_create_mixed
    procedure :: create_component => space_create_component
    procedure :: destroy => space_destroy
    procedure, private :: create_f08, create_i32, create_i64
    generic :: create => create_f08, create_i32, create_i64
  end type shen_space

contains

  !> space%create: Makes the product of `bases`, one for each axis, over the ranks of `comm`, which
  !> is an integer of 4 or 8 bytes or a `type(MPI_Comm)`. `names` are those of the axes in forms and
  !> files, such as `'x,z,y'`. `order` lists the axes as a forward transform takes them. `grid` is
  !> the process grid: one number for slabs, two for pencils. A rank may give its own block on
  !> either side, by its first global indices and its extents. `tune` times the ways of sending and
  !> the likely grids, and takes the fastest. Collective.
  recursive subroutine create_i32(self, comm, bases, names, order, grid, threads, physical_start, &
      physical_count, spectral_start, spectral_count, exchange, tune, stat)
    class(shen_space), intent(inout) :: self
    integer(c_int32_t), intent(in) :: comm
    type(shen_basis_spec), intent(in) :: bases(:)
    character(*), intent(in), optional :: names
    integer, intent(in), optional :: order(:), grid(:), threads, exchange
    integer, intent(in), optional :: physical_start(:), physical_count(:)
    integer, intent(in), optional :: spectral_start(:), spectral_count(:)
    logical, intent(in), optional :: tune
    integer, intent(out), optional :: stat
    call create(self, bases, int(comm), names, order, grid, threads, physical_start, &
        physical_count, spectral_start, spectral_count, exchange, tune, stat)
  end subroutine create_i32

  recursive subroutine create_i64(self, comm, bases, names, order, grid, threads, physical_start, &
      physical_count, spectral_start, spectral_count, exchange, tune, stat)
    class(shen_space), intent(inout) :: self
    integer(c_int64_t), intent(in) :: comm
    type(shen_basis_spec), intent(in) :: bases(:)
    character(*), intent(in), optional :: names
    integer, intent(in), optional :: order(:), grid(:), threads, exchange
    integer, intent(in), optional :: physical_start(:), physical_count(:)
    integer, intent(in), optional :: spectral_start(:), spectral_count(:)
    logical, intent(in), optional :: tune
    integer, intent(out), optional :: stat
    call create(self, bases, int(comm), names, order, grid, threads, physical_start, &
        physical_count, spectral_start, spectral_count, exchange, tune, stat)
  end subroutine create_i64

  recursive subroutine create_f08(self, comm, bases, names, order, grid, threads, physical_start, &
      physical_count, spectral_start, spectral_count, exchange, tune, stat)
    class(shen_space), intent(inout) :: self
    type(MPI_Comm), intent(in) :: comm
    type(shen_basis_spec), intent(in) :: bases(:)
    character(*), intent(in), optional :: names
    integer, intent(in), optional :: order(:), grid(:), threads, exchange
    integer, intent(in), optional :: physical_start(:), physical_count(:)
    integer, intent(in), optional :: spectral_start(:), spectral_count(:)
    logical, intent(in), optional :: tune
    integer, intent(out), optional :: stat
    call create(self, bases, int(comm%MPI_VAL), names, order, grid, threads, physical_start, &
        physical_count, spectral_start, spectral_count, exchange, tune, stat)
  end subroutine create_f08

  !> space%create_serial: Makes a space on this process alone, which needs no MPI.
  recursive subroutine space_create_serial(self, bases, names, order, threads, stat)
    class(shen_space), intent(inout) :: self
    type(shen_basis_spec), intent(in) :: bases(:)
    character(*), intent(in), optional :: names
    integer, intent(in), optional :: order(:), threads
    integer, intent(out), optional :: stat
    call create(self, bases, names=names, order=order, threads=threads, stat=stat)
  end subroutine space_create_serial

  recursive subroutine create(self, bases, comm, names, order, grid, threads, physical_start, &
      physical_count, spectral_start, spectral_count, exchange, tune, stat)
    class(shen_space), intent(inout) :: self
    type(shen_basis_spec), intent(in) :: bases(:)
    character(*), intent(in), optional :: names
    integer, intent(in), optional :: order(:), grid(:), threads, exchange
    integer, intent(in), optional :: physical_start(:), physical_count(:)
    integer, intent(in), optional :: spectral_start(:), spectral_count(:)
    logical, intent(in), optional :: tune
    integer, intent(in), optional :: comm
    integer, intent(out), optional :: stat
    type(c_ptr) :: handles(size(bases))
    type(shen_space_options) :: options
    character(kind=c_char), allocatable, target :: c_names(:)
    ! A spare element gives even an empty list an address.
    integer(c_int32_t), allocatable, target :: c_order(:), c_grid(:)
    integer(c_int64_t), target :: blocks(size(bases), 4)
    integer(c_int32_t) :: status
    integer :: i
    call make_bases(bases, handles)
    options = shen_space_options(threads=value_or(threads, 0), exchange=value_or(exchange, 0), &
        tune=c_flag(tune))
    options%struct_size = c_sizeof(options)
    if (present(names)) then
      c_names = transfer(c_text(names), [c_char_" "])
      options%names = c_loc(c_names)
    end if
    if (present(order)) then
      call check_size("order", size(order), size(bases))
      c_order = [(c_index(order(i)), i = 1, size(order)), 0_c_int32_t]
      options%order = c_loc(c_order)
    end if
    if (present(grid)) then
      c_grid = [i32(grid), 0_c_int32_t]
      options%grid = c_loc(c_grid)
      options%grid_rank = i32(size(grid))
    end if
    options%physical_start = c_list("physical_start", physical_start, 1, blocks(:, 1))
    options%physical_count = c_list("physical_count", physical_count, 0, blocks(:, 2))
    options%spectral_start = c_list("spectral_start", spectral_start, 1, blocks(:, 3))
    options%spectral_count = c_list("spectral_count", spectral_count, 0, blocks(:, 4))
    if (present(comm)) then
      status = shen_space_create_fint(i32(comm), i32(size(bases)), handles, options, self%handle)
    else
      status = shen_space_create_serial(i32(size(bases)), handles, options, self%handle)
    end if
    call release_bases(handles)
    call finish(status, stat)
  end subroutine create

  ! The address of `list - origin`, kept in `storage`, or null.
  recursive function c_list(name, list, origin, storage) result(address)
    character(*), intent(in) :: name
    integer, intent(in), optional :: list(:)
    integer, intent(in) :: origin
    integer(c_int64_t), target, intent(out) :: storage(:)
    type(c_ptr) :: address
    address = c_null_ptr
    if (.not. present(list)) return
    call check_size(name, size(list), size(storage))
    if (size(list) /= size(storage) .or. size(list) == 0) return
    storage = i64(list) - origin
    address = c_loc(storage(1))
  end function c_list

  ! If a basis cannot be made, the call that was to take it is refused.
  recursive subroutine make_bases(bases, handles)
    type(shen_basis_spec), intent(in) :: bases(:)
    type(c_ptr), intent(out) :: handles(:)
    integer(c_int32_t) :: status
    character(32) :: name
    integer :: axis
    handles = c_null_ptr
    do axis = 1, size(bases)
      status = shen_basis_create(bases(axis), handles(axis))
      if (status == shen_ok) cycle
      write(name, "(a, i0, a)") "bases(", axis, "):"
      call refuse_again(status, trim(name) // " ")
      return
    end do
  end subroutine make_bases

  recursive subroutine release_bases(handles)
    type(c_ptr), intent(in) :: handles(:)
    integer :: axis
    do axis = 1, size(handles)
      if (c_associated(handles(axis))) call finish(shen_basis_destroy(handles(axis)))
    end do
  end subroutine release_bases

  !> space%create_derived: Makes a scalar space with other bases, such as another wall basis. Along
  !> each axis the family, the size and the interval must stay, except that cosines and sines may
  !> replace each other. Collective.
  recursive subroutine space_create_derived(self, space, bases, stat)
    class(shen_space), intent(inout) :: self
    type(shen_space), intent(in) :: space
    type(shen_basis_spec), intent(in) :: bases(:)
    integer, intent(out), optional :: stat
    type(c_ptr) :: handles(size(bases))
    integer(c_int32_t) :: status
    call make_bases(bases, handles)
    status = shen_space_create_derived(space%handle, i32(size(bases)), handles, self%handle)
    call release_bases(handles)
    call finish(status, stat)
  end subroutine space_create_derived

  !> space%create_padded: Makes `space` with padded axes. There is a `shen_padding(rule)` or
  !> `shen_padding(rule, value)` for each axis, or one that serves them all. Collective.
  recursive subroutine space_create_padded(self, space, paddings, stat)
    class(shen_space), intent(inout) :: self
    type(shen_space), intent(in) :: space
    type(shen_padding), intent(in) :: paddings(:)
    integer, intent(out), optional :: stat
    call finish(shen_space_create_padded(space%handle, i32(size(paddings)), paddings, &
        self%handle), stat)
  end subroutine space_create_padded

  !> space%create_vector: Makes the space of vectors with these scalar components, in the order x,
  !> y, z. They must come from one space, and have the same grid. Collective.
  recursive subroutine space_create_vector(self, spaces, stat)
    class(shen_space), intent(inout) :: self
    type(shen_space), intent(in) :: spaces(:)
    integer, intent(out), optional :: stat
    type(c_ptr) :: handles(size(spaces))
    handles = spaces%handle
    call finish(shen_space_create_vector(i32(size(spaces)), handles, self%handle), stat)
  end subroutine space_create_vector

  !> space%create_mixed: Makes the space of several unknowns side by side, such as a velocity and a
  !> pressure. They must come from one space, and have the same grid. Collective.
  recursive subroutine space_create_mixed(self, spaces, stat)
    class(shen_space), intent(inout) :: self
    type(shen_space), intent(in) :: spaces(:)
    integer, intent(out), optional :: stat
    type(c_ptr) :: handles(size(spaces))
    handles = spaces%handle
    call finish(shen_space_create_mixed(i32(size(spaces)), handles, self%handle), stat)
  end subroutine space_create_mixed

  !> space%create_component: Makes the scalar space of one component.
  recursive subroutine space_create_component(self, space, component, stat)
    class(shen_space), intent(inout) :: self
    type(shen_space), intent(in) :: space
    integer, intent(in) :: component
    integer, intent(out), optional :: stat
    call finish(shen_space_create_component(space%handle, c_index(component), self%handle), stat)
  end subroutine space_create_component

  !> space%destroy: Releases the object. Collective.
  recursive subroutine space_destroy(self, stat)
    class(shen_space), intent(inout) :: self
    integer, intent(out), optional :: stat
    call finish(shen_space_destroy(self%handle), stat)
    self%handle = c_null_ptr
  end subroutine space_destroy
end module shen_spaces
