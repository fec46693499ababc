!> The names in a form
!>
!> Every call that takes a [form](forms.md) has four optional arguments that say what its names
!> stand for. `parameters` and `profiles` are lists of the values below. `test_names` and
!> `trial_names` name the parts of a mixed space, with commas between; they are by default `'v,q'`
!> and `'u,p'`.
module shen_form_names
  use, intrinsic :: iso_c_binding, only: c_char, c_double, c_float, c_int8_t, c_int16_t, &
      c_int32_t, c_int64_t, c_loc, c_null_char, c_sizeof
  use shen_abi, only: c_parameter => shen_parameter, c_profile => shen_profile, shen_form_options
  use shen_values, only: c_reals, c_text, i32
  implicit none
  private
  public :: c_number

  ! Longer than any name in a form, with room for a closing zero.
  integer, parameter :: name_size = 128

  type, public :: shen_parameter
    private
    character(name_size, c_char) :: name = c_null_char
    complex(c_double) :: value = 0
  end type shen_parameter

  type, public :: shen_profile
    private
    character(name_size, c_char) :: name = c_null_char, axis = c_null_char
    real(c_double), allocatable :: values(:)
    real(c_double) :: tolerance = 0
  end type shen_profile

  ! A copy of the four optional arguments, with the C structs that point into it.
  type, public :: form_names
    private
    type(shen_parameter), allocatable :: parameters(:)
    type(shen_profile), allocatable :: profiles(:)
    character(:, c_char), allocatable :: test_names, trial_names
    type(c_parameter), allocatable :: c_parameters(:)
    type(c_profile), allocatable :: c_profiles(:)
  contains
    procedure :: set => names_set
    procedure :: options => names_options
  end type form_names

  interface shen_parameter
    module procedure new_parameter
  end interface shen_parameter

  interface shen_profile
    module procedure new_profile
  end interface shen_profile

contains

  !> shen_parameter: A constant that `set_parameter` can change later. `value` is a real, complex
  !> or integer number of any kind.
  recursive function new_parameter(name, value) result(named)
    character(*), intent(in) :: name
    class(*), intent(in) :: value
    type(shen_parameter) :: named
    named%name = c_text(name(:min(len(name), name_size - 1)))
    named%value = c_number(value)
  end function new_parameter

  !> shen_profile: A coefficient that varies along the axis called `axis`. It has a value for each
  !> point of the test space along that axis, on all ranks together. Several axes have commas
  !> between them, and the last is the fastest. With `'*'`, it has one value until `set_profile`
  !> gives each rank's block of the grid. A form takes the largest `tolerance` of its profiles for
  !> all of them.
  recursive function new_profile(name, axis, values, tolerance) result(named)
    character(*), intent(in) :: name, axis
    real(c_double), intent(in) :: values(:)
    real(c_double), intent(in), optional :: tolerance
    type(shen_profile) :: named
    named%name = c_text(name(:min(len(name), name_size - 1)))
    named%axis = c_text(axis(:min(len(axis), name_size - 1)))
    allocate(named%values, source=values)
    if (present(tolerance)) named%tolerance = tolerance
  end function new_profile

  ! Anything but a number gives NaN, which the library refuses.
  recursive function c_number(value) result(number)
    class(*), intent(in) :: value
    complex(c_double) :: number
    ! Flags such as -fdefault-real-8 make `1d0` one of these. Where a compiler lacks one, it is
    ! the same as another, so each needs a construct of its own.
    integer, parameter :: extended = max(selected_real_kind(18), c_double)
    integer, parameter :: quadruple = max(selected_real_kind(30), c_double)
    number = transfer([-1_c_int64_t, 0_c_int64_t], number)
    select type (value)
    type is (real(c_double))
      number = value
    type is (real(c_float))
      number = value
    type is (complex(c_double))
      number = value
    type is (complex(c_float))
      number = value
    type is (integer(c_int8_t))
      number = value
    type is (integer(c_int16_t))
      number = value
    type is (integer(c_int32_t))
      number = value
    type is (integer(c_int64_t))
      number = real(value, c_double)
    end select
    select type (value)
    type is (real(extended))
      number = real(value, c_double)
    type is (complex(extended))
      number = cmplx(value, kind=c_double)
    end select
    select type (value)
    type is (real(quadruple))
      number = real(value, c_double)
    type is (complex(quadruple))
      number = cmplx(value, kind=c_double)
    end select
  end function c_number

  ! `self` must be new. With intent(out), gfortran would call a finaliser that is not recursive.
  recursive subroutine names_set(self, parameters, profiles, test_names, trial_names)
    class(form_names), intent(inout) :: self
    type(shen_parameter), intent(in), optional :: parameters(:)
    type(shen_profile), intent(in), optional :: profiles(:)
    character(*), intent(in), optional :: test_names, trial_names
    if (present(parameters)) self%parameters = parameters
    if (present(profiles)) self%profiles = profiles
    if (present(test_names)) self%test_names = c_text(test_names)
    if (present(trial_names)) self%trial_names = c_text(trial_names)
    if (.not. allocated(self%parameters)) allocate(self%parameters(0))
    if (.not. allocated(self%profiles)) allocate(self%profiles(0))
    allocate(self%c_parameters(size(self%parameters)), self%c_profiles(size(self%profiles)))
  end subroutine names_set

  ! The options point into `self`, which must be a target that outlives them.
  recursive function names_options(self) result(options)
    class(form_names), target, intent(inout) :: self
    type(shen_form_options) :: options
    integer :: i
    options = shen_form_options(parameter_count=i32(size(self%parameters)), &
        profile_count=i32(size(self%profiles)))
    options%struct_size = c_sizeof(options)
    do i = 1, size(self%parameters)
      self%c_parameters(i) = c_parameter(c_loc(self%parameters(i)%name(:1)), &
          real(self%parameters(i)%value), aimag(self%parameters(i)%value))
      options%parameters = c_loc(self%c_parameters(1))
    end do
    do i = 1, size(self%profiles)
      self%c_profiles(i) = c_profile(c_loc(self%profiles(i)%name(:1)), &
          c_loc(self%profiles(i)%axis(:1)))
      call c_reals(self%profiles(i)%values, self%c_profiles(i)%count, self%c_profiles(i)%values)
      options%profiles = c_loc(self%c_profiles(1))
      ! A tolerance that is negative or NaN stays, for the library to refuse.
      associate (own => self%profiles(i)%tolerance, so_far => options%profile_tolerance)
        if (so_far >= 0 .and. .not. (own >= 0 .and. own <= so_far)) so_far = own
      end associate
    end do
    if (allocated(self%test_names)) options%test_names = c_loc(self%test_names)
    if (allocated(self%trial_names)) options%trial_names = c_loc(self%trial_names)
  end function names_options
end module shen_form_names
