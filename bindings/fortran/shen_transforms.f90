!> Transforms
!>
!> The arrays are this rank's blocks. Those of a scalar space may have a last axis of fields, which
!> then share their exchanges.
module shen_transforms
  use shen_abi, only: shen_array, shen_space_backward, shen_space_enforce_symmetry, &
      shen_space_forward, shen_space_forward_walls, shen_space_from_plain, shen_space_inner, &
      shen_space_set_walls, shen_space_to_plain
  use shen_arrays, only: c_output, c_view, c_walls
  use shen_errors, only: finish
  use shen_values, only: c_index
  use shen_work, only: space_work
  implicit none
  private

  type, extends(space_work), abstract, public :: space_transforms
  contains
    procedure :: forward => space_forward
    procedure :: inner => space_inner
    procedure :: backward => space_backward
    procedure :: to_plain => space_to_plain
    procedure :: from_plain => space_from_plain
    procedure :: forward_walls => space_forward_walls
    procedure :: set_walls => space_set_walls
    procedure :: enforce_symmetry => space_enforce_symmetry
  end type space_transforms

contains

  !> space%forward: The coefficients of the function nearest to the values in `input`. `walls` holds
  !> wall values, as Fourier coefficients along periodic axes. It is shaped like `output`, but with
  !> one element along the wall axis for each condition. With several wall axes it is a whole array
  !> of coefficients, whose wall slots are read. Without it, the wall values of the bases are used.
  !> Collective.
  recursive subroutine space_forward(self, input, output, walls, stat)
    class(space_transforms), intent(in) :: self
    type(*), target :: input(..), output(..)
    type(*), target, optional :: walls(..)
    integer, intent(out), optional :: stat
    type(shen_array), target :: wall_view
    call finish(shen_space_forward(self%handle, c_view(input, "input"), c_walls(walls, wall_view), &
        c_view(output, "output")), stat)
  end subroutine space_forward

  !> space%inner: The inner products of `input` with each test function. Wall values go to the last
  !> slots as in `forward`, ready for a solver. Collective.
  recursive subroutine space_inner(self, input, output, walls, stat)
    class(space_transforms), intent(in) :: self
    type(*), target :: input(..), output(..)
    type(*), target, optional :: walls(..)
    integer, intent(out), optional :: stat
    type(shen_array), target :: wall_view
    call finish(shen_space_inner(self%handle, c_view(input, "input"), c_walls(walls, wall_view), &
        c_view(output, "output")), stat)
  end subroutine space_inner

  !> space%backward: The values on the grid of the series in `input`. Collective.
  recursive subroutine space_backward(self, input, output, stat)
    class(space_transforms), intent(in) :: self
    type(*), target :: input(..), output(..)
    integer, intent(out), optional :: stat
    call finish(shen_space_backward(self%handle, c_view(input, "input"), &
        c_view(output, "output")), stat)
  end subroutine space_backward

  !> space%to_plain: The same series in plain polynomials along each wall axis. Collective.
  recursive subroutine space_to_plain(self, input, output, stat)
    class(space_transforms), intent(in) :: self
    type(*), target :: input(..)
    type(*), target, optional :: output(..)
    integer, intent(out), optional :: stat
    call finish(shen_space_to_plain(self%handle, c_view(input, "input"), c_output(input, output)), &
        stat)
  end subroutine space_to_plain

  !> space%from_plain: A series of plain polynomials in this space, as in `basis%from_plain`.
  !> Collective.
  recursive subroutine space_from_plain(self, input, output, stat)
    class(space_transforms), intent(in) :: self
    type(*), target :: input(..)
    type(*), target, optional :: output(..)
    integer, intent(out), optional :: stat
    call finish(shen_space_from_plain(self%handle, c_view(input, "input"), &
        c_output(input, output)), stat)
  end subroutine space_from_plain

  !> space%forward_walls: Turns values on the grid of the walls across `axis` into wall values.
  !> `values` is shaped like this rank's physical block, but with one element along `axis` for each
  !> condition. `output` is the `walls` of `forward`, or a whole array of coefficients. Of the
  !> latter, only the wall slots along `axis` are written. Collective.
  recursive subroutine space_forward_walls(self, axis, values, output, stat)
    class(space_transforms), intent(in) :: self
    integer, intent(in) :: axis
    type(*), target :: values(..), output(..)
    integer, intent(out), optional :: stat
    call finish(shen_space_forward_walls(self%handle, c_index(axis), c_view(values, "values"), &
        c_view(output, "output")), stat)
  end subroutine space_forward_walls

  !> space%set_walls: Gives the series in `coefficients` the wall values in `walls`, which is shaped
  !> as for `forward`. The result is the nearest function that has them, as from `backward` and then
  !> `forward` with `walls`. Collective.
  recursive subroutine space_set_walls(self, walls, coefficients, stat)
    class(space_transforms), intent(in) :: self
    type(*), target :: walls(..), coefficients(..)
    integer, intent(out), optional :: stat
    call finish(shen_space_set_walls(self%handle, c_view(walls, "walls"), &
        c_view(coefficients, "coefficients")), stat)
  end subroutine space_set_walls

  !> space%enforce_symmetry: Makes the `coefficients` of a real field conjugate-symmetric where both
  !> modes of a pair are stored, which leaves its values as they are. The mean mode keeps its
  !> imaginary part. Integrators do this after each step; do it in a time loop of your own, where a
  !> growing linear term would amplify the rounding error without limit. Collective.
  recursive subroutine space_enforce_symmetry(self, coefficients, stat)
    class(space_transforms), intent(in) :: self
    type(*), target :: coefficients(..)
    integer, intent(out), optional :: stat
    call finish(shen_space_enforce_symmetry(self%handle, c_view(coefficients, "coefficients")), &
        stat)
  end subroutine space_enforce_symmetry
end module shen_transforms
