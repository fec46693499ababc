!> Points, integrals and averages
!>
!> Every rank gets the whole result. Where the input has a last axis of fields or components, so
!> does the output.
module shen_measures
  use shen_abi, only: shen_space_evaluate, shen_space_integrate, shen_space_norm, &
      shen_space_plane_average
  use shen_arrays, only: c_view
  use shen_errors, only: finish
  use shen_transforms, only: space_transforms
  use shen_values, only: c_index
  implicit none
  private

  type, extends(space_transforms), abstract, public :: space_measures
  contains
    procedure :: evaluate => space_evaluate
    procedure :: integrate => space_integrate
    procedure :: norm => space_norm
    procedure :: plane_average => space_plane_average
  end type space_measures

contains

  !> space%evaluate: The values at `points(point, axis)` of the series in `input`. The points are
  !> the same on all ranks. `output` has the type of a physical array, and an element for each
  !> point. Each point costs a sum over all coefficients. Collective.
  recursive subroutine space_evaluate(self, input, points, output, stat)
    class(space_measures), intent(in) :: self
    type(*), target :: input(..), points(..), output(..)
    integer, intent(out), optional :: stat
    call finish(shen_space_evaluate(self%handle, c_view(input, "input"), c_view(points, "points"), &
        c_view(output, "output")), stat)
  end subroutine space_evaluate

  !> space%integrate: The integral over the domain of the values in `input`. For one field, `output`
  !> is a scalar. Collective.
  recursive subroutine space_integrate(self, input, output, stat)
    class(space_measures), intent(in) :: self
    type(*), target :: input(..), output(..)
    integer, intent(out), optional :: stat
    call finish(shen_space_integrate(self%handle, c_view(input, "input"), &
        c_view(output, "output")), stat)
  end subroutine space_integrate

  !> space%norm: The square root of the integral of `|u|^2`, for the values in `input`. `output` is
  !> real. Collective.
  recursive subroutine space_norm(self, input, output, stat)
    class(space_measures), intent(in) :: self
    type(*), target :: input(..), output(..)
    integer, intent(out), optional :: stat
    call finish(shen_space_norm(self%handle, c_view(input, "input"), c_view(output, "output")), &
        stat)
  end subroutine space_norm

  !> space%plane_average: The mean of the values in `input` over all axes but `axis`. `output` has
  !> an element for each point of that axis, on all ranks together. Collective.
  recursive subroutine space_plane_average(self, axis, input, output, stat)
    class(space_measures), intent(in) :: self
    integer, intent(in) :: axis
    type(*), target :: input(..), output(..)
    integer, intent(out), optional :: stat
    call finish(shen_space_plane_average(self%handle, c_index(axis), c_view(input, "input"), &
        c_view(output, "output")), stat)
  end subroutine space_plane_average
end module shen_measures
