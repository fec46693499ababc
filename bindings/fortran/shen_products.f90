!> Products
!>
!> A product takes coefficients to the grid, hands the values to the caller's routine a block at a
!> time while they are in cache, and takes the results back to coefficients. No physical field is
!> stored.
module shen_products
  use, intrinsic :: iso_c_binding, only: c_double, c_f_pointer, c_float, c_funloc, c_int32_t, &
      c_int64_t, c_loc, c_ptr
  use shen_abi, only: c_points => shen_points, shen_array, shen_points_coordinates, &
      shen_points_indices, shen_space_element, shen_space_product
  use shen_arrays, only: c_view
  use shen_constants, only: shen_complex_f32, shen_complex_f64, shen_error_argument, shen_f32, &
      shen_f64, shen_ok, shen_physical, shen_spectral
  use shen_errors, only: finish, refuse
  use shen_files, only: space_files
  use shen_values, only: c_index, i32
  implicit none
  private
  public :: grid_element, routine_complex_f32, routine_complex_f64, routine_f32, routine_f64
  public :: run_routine, space_elements

  !> shen_points: Some points of the grid, in an order of the library's choosing. Over one product,
  !> each point comes once. `thread` counts from 1, and calls with one number never run at once. A
  !> routine that sets `stat` to anything but 0 makes the product fail. `time` is that of the
  !> state that a nonlinearity is evaluated for, and `stage` counts the stages of a fused step
  !> from 1.
  type, public :: shen_points
    integer :: count = 0
    integer :: thread = 1
    integer :: stat = 0
    class(*), pointer :: context => null()
    type(c_points), pointer, private :: block => null()
    real(c_double) :: time = 0
    integer :: stage = 1
  contains
    procedure :: coordinates => points_coordinates
    procedure :: indices => points_indices
  end type shen_points

  type, extends(space_files), abstract, public :: space_products
  contains
    procedure :: product_f64 => space_product_f64
    procedure :: product_f32 => space_product_f32
    procedure :: product_complex_f64 => space_product_complex_f64
    procedure :: product_complex_f32 => space_product_complex_f32
  end type space_products

  abstract interface
    !> routine: The caller's part of a product. `input(point, field)` holds values, and all of
    !> `output(point, field)` must be written. Use a module procedure: an internal one makes
    !> gfortran ask for an executable stack.
    subroutine routine_f64(points, input, output)
      import
      implicit none
      type(shen_points), intent(inout) :: points
      real(c_double), intent(in) :: input(:, :)
      real(c_double), intent(out) :: output(:, :)
    end subroutine routine_f64

    subroutine routine_f32(points, input, output)
      import
      implicit none
      type(shen_points), intent(inout) :: points
      real(c_float), intent(in) :: input(:, :)
      real(c_float), intent(out) :: output(:, :)
    end subroutine routine_f32

    subroutine routine_complex_f64(points, input, output)
      import
      implicit none
      type(shen_points), intent(inout) :: points
      complex(c_double), intent(in) :: input(:, :)
      complex(c_double), intent(out) :: output(:, :)
    end subroutine routine_complex_f64

    subroutine routine_complex_f32(points, input, output)
      import
      implicit none
      type(shen_points), intent(inout) :: points
      complex(c_float), intent(in) :: input(:, :)
      complex(c_float), intent(out) :: output(:, :)
    end subroutine routine_complex_f32
  end interface

  ! What the library passes back to `run_routine`. The routine of type `element` is set.
  type, public :: pointwise
    integer :: element = 0
    class(*), pointer :: context => null()
    procedure(routine_f64), pointer, nopass :: f64 => null()
    procedure(routine_f32), pointer, nopass :: f32 => null()
    procedure(routine_complex_f64), pointer, nopass :: c64 => null()
    procedure(routine_complex_f32), pointer, nopass :: c32 => null()
  end type pointwise

contains

  !> space%product_f64: Evaluates `routine` at every point of the space's grid, on the fields whose
  !> coefficients are in `input`, and projects its results onto the space `target`, which has the
  !> same grid. The routine runs on all of the space's threads, and finds `context` in its `points`.
  !> A padded Fourier axis drops its Nyquist mode. `product_f32`, `product_complex_f64` and
  !> `product_complex_f32` are the same for values on the grid that are single or complex.
  !> Collective.
  recursive subroutine space_product_f64(self, target, projection, routine, input, output, &
      context, stat)
    class(space_products), intent(in) :: self
    class(space_products), intent(in) :: target
    integer, intent(in) :: projection
    procedure(routine_f64) :: routine
    type(*), target :: input(..), output(..)
    class(*), target, intent(inout), optional :: context
    integer, intent(out), optional :: stat
    type(pointwise) :: task
    task%element = shen_f64
    task%f64 => routine
    call run_product(self, target, projection, task, input, output, context, stat)
  end subroutine space_product_f64

  recursive subroutine space_product_f32(self, target, projection, routine, input, output, &
      context, stat)
    class(space_products), intent(in) :: self
    class(space_products), intent(in) :: target
    integer, intent(in) :: projection
    procedure(routine_f32) :: routine
    type(*), target :: input(..), output(..)
    class(*), target, intent(inout), optional :: context
    integer, intent(out), optional :: stat
    type(pointwise) :: task
    task%element = shen_f32
    task%f32 => routine
    call run_product(self, target, projection, task, input, output, context, stat)
  end subroutine space_product_f32

  recursive subroutine space_product_complex_f64(self, target, projection, routine, input, output, &
      context, stat)
    class(space_products), intent(in) :: self
    class(space_products), intent(in) :: target
    integer, intent(in) :: projection
    procedure(routine_complex_f64) :: routine
    type(*), target :: input(..), output(..)
    class(*), target, intent(inout), optional :: context
    integer, intent(out), optional :: stat
    type(pointwise) :: task
    task%element = shen_complex_f64
    task%c64 => routine
    call run_product(self, target, projection, task, input, output, context, stat)
  end subroutine space_product_complex_f64

  recursive subroutine space_product_complex_f32(self, target, projection, routine, input, output, &
      context, stat)
    class(space_products), intent(in) :: self
    class(space_products), intent(in) :: target
    integer, intent(in) :: projection
    procedure(routine_complex_f32) :: routine
    type(*), target :: input(..), output(..)
    class(*), target, intent(inout), optional :: context
    integer, intent(out), optional :: stat
    type(pointwise) :: task
    task%element = shen_complex_f32
    task%c32 => routine
    call run_product(self, target, projection, task, input, output, context, stat)
  end subroutine space_product_complex_f32

  recursive subroutine run_product(space, target, projection, task, input, output, context, stat)
    class(space_products), intent(in) :: space, target
    integer, intent(in) :: projection
    type(pointwise), target, intent(inout) :: task
    type(*), target :: input(..), output(..)
    class(*), target, intent(inout), optional :: context
    integer, intent(out), optional :: stat
    character(*), parameter :: names(4) = [character(11) :: "f32", "f64", "complex_f32", &
        "complex_f64"]
    type(shen_array) :: coefficients
    integer :: expected
    if (present(context)) task%context => context
    coefficients = c_view(input, "input")
    ! The routine must take the values that the library will give it.
    expected = 0
    if (coefficients%element /= 0) then
      expected = grid_element(space_elements(space%handle), coefficients%element)
    end if
    if (expected /= 0 .and. expected /= task%element) then
      call refuse(shen_error_argument, &
          "the values on the grid need product_" // trim(names(expected)))
    end if
    call finish(shen_space_product(space%handle, target%handle, i32(projection), &
        c_funloc(run_routine), c_loc(task), coefficients, c_view(output, "output")), stat)
  end subroutine run_product

  ! The types of a space's values and coefficients in double precision; zeros for a bad handle.
  recursive function space_elements(space) result(elements)
    type(c_ptr), intent(in) :: space
    integer(c_int32_t) :: elements(2), status(2)
    status(1) = shen_space_element(space, i32(shen_physical), i32(shen_f64), elements(1))
    status(2) = shen_space_element(space, i32(shen_spectral), i32(shen_f64), elements(2))
    if (any(status /= shen_ok)) elements = 0
  end function space_elements

  ! The type of the values on the grid of a space with these `elements`, if the coefficients are of
  ! type `given`. It is 0 if either is not known.
  pure recursive function grid_element(elements, given) result(element)
    integer(c_int32_t), intent(in) :: elements(2), given
    integer :: element
    logical :: is_single
    is_single = given == shen_f32 .or. given == shen_complex_f32
    if (given == 0 .or. elements(1) == 0) then
      element = 0
    else if (elements(2) == shen_f64) then
      element = given
    else if (elements(1) == shen_f64) then
      element = merge(shen_f32, shen_f64, is_single)
    else
      element = merge(shen_complex_f32, shen_complex_f64, is_single)
    end if
  end function grid_element

  recursive function run_routine(block, address) result(code) bind(C, name="")
    type(c_points), target, intent(in) :: block
    type(c_ptr), intent(in), value :: address
    integer(c_int32_t) :: code
    type(pointwise), pointer :: task
    type(shen_points) :: points
    integer(c_int64_t) :: inputs(2), outputs(2)
    real(c_double), pointer :: input_f64(:, :), output_f64(:, :)
    real(c_float), pointer :: input_f32(:, :), output_f32(:, :)
    complex(c_double), pointer :: input_c64(:, :), output_c64(:, :)
    complex(c_float), pointer :: input_c32(:, :), output_c32(:, :)
    call c_f_pointer(address, task)
    points%count = int(block%count)
    points%thread = block%thread + 1
    points%context => task%context
    points%block => block
    points%time = block%time
    points%stage = int(block%stage) + 1
    inputs = [block%stride, int(block%inputs, c_int64_t)]
    outputs = [block%stride, int(block%outputs, c_int64_t)]
    select case (task%element)
    case (shen_f64)
      call c_f_pointer(block%input, input_f64, inputs)
      call c_f_pointer(block%output, output_f64, outputs)
      call task%f64(points, input_f64(:block%count, :), output_f64(:block%count, :))
    case (shen_f32)
      call c_f_pointer(block%input, input_f32, inputs)
      call c_f_pointer(block%output, output_f32, outputs)
      call task%f32(points, input_f32(:block%count, :), output_f32(:block%count, :))
    case (shen_complex_f64)
      call c_f_pointer(block%input, input_c64, inputs)
      call c_f_pointer(block%output, output_c64, outputs)
      call task%c64(points, input_c64(:block%count, :), output_c64(:block%count, :))
    case default
      call c_f_pointer(block%input, input_c32, inputs)
      call c_f_pointer(block%output, output_c32, outputs)
      call task%c32(points, input_c32(:block%count, :), output_c32(:block%count, :))
    end select
    code = i32(points%stat)
  end function run_routine

  !> points%coordinates: Each point's coordinate along `axis`. The numbers last until the routine
  !> returns; do not change them.
  recursive function points_coordinates(self, axis, stat) result(values)
    class(shen_points), intent(in) :: self
    integer, intent(in) :: axis
    integer, intent(out), optional :: stat
    real(c_double), pointer, contiguous :: values(:)
    type(c_ptr) :: address
    integer(c_int32_t) :: status
    values => null()
    status = shen_points_coordinates(self%block, c_index(axis), address)
    if (status == shen_ok) call c_f_pointer(address, values, [self%count])
    call finish(status, stat)
  end function points_coordinates

  !> points%indices: Each point's global index along `axis` of the product's grid.
  recursive function points_indices(self, axis, stat) result(values)
    class(shen_points), intent(in) :: self
    integer, intent(in) :: axis
    integer, intent(out), optional :: stat
    integer :: values(self%count)
    integer(c_int64_t), pointer :: lent(:)
    type(c_ptr) :: address
    integer(c_int32_t) :: status
    values = 0
    status = shen_points_indices(self%block, c_index(axis), address)
    call finish(status, stat)
    if (status /= shen_ok) return
    call c_f_pointer(address, lent, [self%count])
    values = int(lent) + 1
  end function points_indices
end module shen_products
